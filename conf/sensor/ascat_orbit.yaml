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
  snow_probability: {name: snow_cover_probability, units: percent, optional: true}
  wetland_share: {name: wetland_flag, units: percent, optional: true}
  topography: {name: topography_flag, units: percent, optional: true}
flag:
  frozen: {variable: frozen_probability, above: 50}
advisory:  # the limits are our choice
  frost: {variable: frozen_probability, above: 20}
  snow: {variable: snow_probability, above: 20}
  wetland: {variable: wetland_share, above: 20}
  topography: {variable: topography, above: 20}
