# SMOS-IC version 105 from INRA and CESBIO, morning passes, as time series.
name: SMOS
platform: SMOS
kind: passive
band: L14
bit: 64
period: {from: 2010-01-12}
source: {layout: orthogonal, files: "SMOS_IC/SMOS_105_ASC/{cell}.nc"}
variables:
  time: {name: Days, units: days since 2000-01-01, plus: {name: UTC_Seconds, units: seconds}}
  sm: {name: Soil_Moisture, units: m3 m-3}
  noise: {name: Soil_Moisture_StdError, units: m3 m-3}
  temperature: {name: Soil_Temperature_Level1, units: K}
  quality: {name: Quality_Flag}
overpass: ascending
keep:
  where: {variable: quality, one_of: [0]}
flag:
  frozen: {variable: temperature, below: 273.15}
valid_range: {above: 0, at_most: 1}
