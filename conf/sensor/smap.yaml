# NASA's SMAP Level 3, version 9, as time series. Its error variable is empty, so there is no noise.
name: SMAP
platform: SMAP
kind: passive
band: L14
bit: 1024
period: {from: 2015-03-31}
source: {layout: indexed_ragged, files: "SMAP_L3/SMAP_V9_AM_PM/netcdf/{cell}.nc"}
variables:
  sm: {name: soil_moisture, units: m3 m-3}
  temperature: {name: surface_temperature, units: K}
  vod: {name: vegetation_opacity}
  direction: {name: Overpass}
  water_fraction: {name: static_water_body_fraction, optional: true}
  surface: {name: surface_flag, optional: true}
  quality: {name: retrieval_qual_flag, optional: true}
# Open water is far colder than soil at L band, so a coastal footprint sees the sea more than the land.
screen: [{variable: water_fraction, above: 0.1}]
overpass: {variable: direction, descending: 1, ascending: 2}
keep: {overpass: descending}  # the 06:00 pass, when soil and canopy are nearest in temperature
flag:
  frozen: {variable: temperature, below: 273.15}
  no_convergence: {variable: quality, any_bits: 4}
advisory:
  open_water: {variable: surface, any_bits: 1}
  rain: {variable: surface, any_bits: 16}
  snow: {variable: surface, any_bits: 96}
  frost: {variable: surface, any_bits: 256}  # by the model; the radiometer's bit is set all over Hawaii
  topography: {variable: surface, any_bits: 512}
  dense_vegetation: {variable: surface, any_bits: 1024}
