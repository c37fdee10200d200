# SVR table 5: LPRM Level-2 half orbits from NASA's GES DISC.
name: AMSR-E
platform: Aqua
kind: passive
band: C69
bit: 8
period: {from: 2002-06-19, to: 2011-10-03}
source:
  layout: swath
  files: "**/LPRM-AMSR_E_L2_{direction}_SOILM2_V002_{year}{month}{day}{hour}{minute}{second}.nc"
  checksum: {suffix: .xml, algorithm: cksum, required: false}
download: {provider: earthdata, short_name: LPRM_AMSRE_SOILM2, version: "002"}
variables:
  time: {name: scantime, optional: true}
  sm: {name: soil_moisture_c, units: percent}
  sm_x: {name: soil_moisture_x, units: percent}
  # LPRM labels its errors percent, but they span 0 to 0.5.
  noise: {name: sm_c_error, units: m3 m-3, ignore: [units]}
  noise_x: {name: sm_x_error, units: m3 m-3, ignore: [units]}
  temperature: {name: ts, units: K, optional: true}
  vod: {name: opt_depth_c}
  # The SVR's monthly map of interference is not distributed. NCAR distrusts codes above 2.
  rfi: {name: rfi_code}
overpass: {variable: direction, ascending: A, descending: D}
keep: {overpass: descending}
flag:
  frozen: {variable: temperature, below: 273.15}
valid_range: {above: 0, at_most: 1}
fallback:
  - when: {variable: rfi, above: 2}
    band: X107
    use: {sm: sm_x, noise: noise_x}
