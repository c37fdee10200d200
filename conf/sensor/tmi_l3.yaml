# LPRM Level-3 daily grids of TMI's night passes. With no scan time, a value is dated to 00:00 UTC.
name: TMI-L3
platform: TRMM
kind: passive
band: X107
bit: 4
period: {from: 1997-12-07, to: 2015-04-30}
source: {layout: grid, files: "**/LPRM-TMI_L3_NT_SOILM3_V001*_{year}{month}{day}.nc"}
download: {provider: earthdata, short_name: LPRM_TMI_NT_SOILM3, version: "001"}
variables:
  time: {name: scantime, optional: true}
  sm: {name: soil_moisture_x, units: percent}
  noise: {name: sm_x_error, units: m3 m-3, ignore: [units]}
  temperature: {name: ts, units: K}
  vod: {name: opt_depth_x}
overpass: descending  # the code of night passes, as in tmi.yaml
flag:
  frozen: {variable: temperature, below: 273.15}
valid_range: {above: 0, at_most: 1}
