# NASA's SMAP Level-2 half orbits. To use only the recommended retrievals, add
#   keep: {where: {variable: quality, no_bits: 5}}
name: SMAP
platform: SMAP
kind: passive
band: L14
bit: 1024
source:
  layout: swath
  files: "**/SMAP_L2_SM_P_*_{direction}_{year}{month}{day}T{hour}{minute}{second}_*.h5"
download: {provider: earthdata, short_name: SPL2SMP, version: "009"}
variables:
  latitude: {name: Soil_Moisture_Retrieval_Data/latitude}
  longitude: {name: Soil_Moisture_Retrieval_Data/longitude}
  time:
    name: Soil_Moisture_Retrieval_Data/tb_time_seconds
    units: seconds since 2000-01-01 12:00:00
    ignore: [units, valid_range]
  # Successful retrievals exceed the stated valid_max of 0.5 on porous soils.
  sm: {name: Soil_Moisture_Retrieval_Data/soil_moisture, units: m3 m-3, ignore: [valid_range]}
  temperature: {name: Soil_Moisture_Retrieval_Data/surface_temperature, units: K}
  vod: {name: Soil_Moisture_Retrieval_Data/vegetation_opacity}
  quality: {name: Soil_Moisture_Retrieval_Data/retrieval_qual_flag}
overpass: {variable: direction, ascending: A, descending: D}
keep:
  # Bit 4 is a failed retrieval. One without a value stays, as it may tell of frost.
  where: {variable: quality, no_bits: 4, only_if: {variable: sm, at_least: 0}}
flag:
  frozen: {variable: temperature, below: 273.15}
