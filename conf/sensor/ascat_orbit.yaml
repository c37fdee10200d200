# EUMETSAT's Level-2 orbits as NetCDF.
name: ASCAT-L2
platform: Metop
kind: active
band: C53
bit: 256
source:
  layout: swath
  files: "ascat_orbit/**/W_XX-EUMETSAT-*ASCAT_C_EUMP_{year}{month}{day}{hour}{minute}{second}_*_ssm_l2.nc"
variables:
  time: {name: utc_line_nodes}
  sm: {name: soil_moisture, units: percent}
  noise: {name: soil_moisture_error, units: percent}
  frozen_probability: {name: frozen_soil_probability, units: percent}
flag:
  frozen: {variable: frozen_probability, above: 50}
