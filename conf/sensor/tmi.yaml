# SVR table 6. Variable names follow AMSR-E's X band.
name: TMI
platform: TRMM
kind: passive
band: X107
bit: 4
period: {from: 1997-12-07, to: 2008-12-31}
source:
  layout: swath
  files: "**/LPRM-TMI_L2_SOILM2_V001*_{year}{month}{day}{hour}{minute}{second}.nc"  # * is a production stamp
  checksum: {suffix: .xml, algorithm: cksum, required: false}
download: {provider: earthdata, short_name: LPRM_TMI_SOILM2, version: "001"}
variables:
  time: {name: scantime, optional: true}
  sm: {name: soil_moisture_x, units: percent}
  noise: {name: sm_x_error, units: m3 m-3, ignore: [units]}
  temperature: {name: ts, units: K, optional: true}
overpass: descending  # the orbit is not sun-synchronous; the SVR files night passes under this code
keep: {overpass: night}
flag:
  frozen: {variable: temperature, below: 273.15}
valid_range: {above: 0, at_most: 1}
