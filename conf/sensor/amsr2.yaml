# LPRM Level-3 daily grids from NASA's GES DISC, descending passes.
name: AMSR2
platform: GCOM-W1
kind: passive
band: C69
bit: 32
period: {from: 2012-07-03}
source:
  layout: grid
  files: "**/LPRM-AMSR2_L3_D_SOILM3_V001_{year}{month}{day}*.nc4"
download: {provider: earthdata, short_name: LPRM_AMSR2_D_SOILM3, version: "001"}
variables:
  latitude: {name: Latitude}
  time: {name: scantime}
  sm: {name: soil_moisture_c1, units: percent}
  sm_c2: {name: soil_moisture_c2, units: percent}
  sm_x: {name: soil_moisture_x, units: percent}
  # LPRM labels its errors percent, but they span 0 to 0.5.
  noise: {name: soil_moisture_c1_error, units: m3 m-3, ignore: [units]}
  noise_c2: {name: soil_moisture_c2_error, units: m3 m-3, ignore: [units]}
  noise_x: {name: soil_moisture_x_error, units: m3 m-3, ignore: [units]}
  temperature: {name: ts, units: K}
  vod: {name: opt_depth_c1}
  clean_frequency: {name: frequency_map}  # GHz: the lowest that is free of interference
  mask: {name: mask}
overpass: descending
keep:
  where:
    - {variable: mask, no_bits: 512}  # not processed
    # The ice bit is also set over warm lowlands. In the tropics it drops the value, and is no frost.
    - {variable: mask, no_bits: 256, only_if: {variable: latitude, above: -23.5, below: 23.5}}
flag:
  frozen:
    - {variable: temperature, below: 273.15}
    - {variable: mask, any_bits: 256}  # ice
  dense_vegetation:  # each band has its own bit
    - {variable: mask, any_bits: 64, only_if: {variable: clean_frequency, at_most: 7.1}}
    - {variable: mask, any_bits: 32, only_if: {variable: clean_frequency, above: 7.1, at_most: 10}}
    - {variable: mask, any_bits: 16, only_if: {variable: clean_frequency, above: 10}}
valid_range: {above: 0, at_most: 1}
fallback:
  - {when: {variable: clean_frequency, above: 7.1}, band: C73, use: {sm: sm_c2, noise: noise_c2}}
  - {when: {variable: clean_frequency, above: 10}, band: X107, use: {sm: sm_x, noise: noise_x}}
