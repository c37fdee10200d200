# NASA's SMAP Level 3 (SPL3SMP), version 9, as it is distributed: a day's two passes in one file.
name: SMAP
platform: SMAP
kind: passive
band: L14
bit: 1024
period: {from: 2015-03-31}
pixel_width_km: 36
source:
  layout: grid
  files: "**/SMAP_L3_SM_P_{year}{month}{day}_R*.h5"
  passes:
    descending: "Soil_Moisture_Retrieval_Data_AM/{name}"
    ascending: "Soil_Moisture_Retrieval_Data_PM/{name}_pm"
download: {provider: earthdata, short_name: SPL3SMP, version: "009"}
variables:
  latitude: {name: latitude}
  longitude: {name: longitude}
  time: {name: tb_time_seconds, units: "seconds since 2000-01-01 12:00:00", ignore: [units, valid_range]}
  sm: {name: soil_moisture, units: m3 m-3, ignore: [valid_range]}  # porous soils exceed its 0.5
  temperature: {name: surface_temperature, units: K}
  vod: {name: vegetation_opacity, optional: true}
  water_fraction: {name: static_water_body_fraction, optional: true}
  surface: {name: surface_flag, optional: true}
  quality: {name: retrieval_qual_flag}
  direction: {name: pass}
overpass: {variable: direction, ascending: 1, descending: 2}
screen: {variable: water_fraction, above: 0.1}
keep:
  # Bit 4 is a failed retrieval. One without a value stays, as it may tell of frost.
  where: {variable: quality, no_bits: 4, only_if: {variable: sm, at_least: 0}}
flag:
  frozen: {variable: temperature, below: 273.15}
advisory:
  open_water: {variable: surface, any_bits: 1}
  rain: {variable: surface, any_bits: 16}
  snow: {variable: surface, any_bits: 96}
  frost: {variable: surface, any_bits: 256}  # by the model, as in smap.yaml
  topography: {variable: surface, any_bits: 512}
  dense_vegetation: {variable: surface, any_bits: 1024}
