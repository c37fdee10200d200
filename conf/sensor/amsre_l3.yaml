# LPRM Level-3 daily grids from NASA's GES DISC. With no scan time, a value is dated to 00:00 UTC.
name: AMSR-E-L3
platform: Aqua
kind: passive
band: C69
bit: 8
period: {from: 2002-06-19, to: 2011-10-03}
source: {layout: grid, files: "**/LPRM-AMSR_E_L3_D_SOILM3_V002_{year}{month}{day}*.nc"}
download: {provider: earthdata, short_name: LPRM_AMSRE_D_SOILM3, version: "002"}
variables:
  time: {name: scantime, optional: true}
  sm: {name: soil_moisture_c, units: percent}
  noise: {name: sm_c_error, units: m3 m-3, ignore: [units]}
  temperature: {name: ts, units: K, optional: true}
  vod: {name: opt_depth_c}
overpass: descending
flag:
  frozen: {variable: temperature, below: 273.15}
valid_range: {above: 0, at_most: 1}
