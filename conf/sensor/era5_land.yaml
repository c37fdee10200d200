# ECMWF's ERA5-Land, top 7 cm, as time series.
name: ERA5-Land
kind: model
band: MODEL
source: {layout: orthogonal, files: "ERA5_LAND/*/{cell}.nc"}
variables:
  sm: {name: swvl1, units: m3 m-3}
  temperature: {name: stl1, units: K, optional: true}
flag:
  frozen: {variable: temperature, below: 273.15}
