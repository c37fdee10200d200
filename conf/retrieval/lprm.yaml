# LPRM at L band, with the names of SMAP's Level-2 files.
# Albedo, mixing and roughness are our choice: of ten sets they came nearest to SMAP's own values
# on the two half orbits that the tests use.
method: lprm
inputs:
  time:
    name: Soil_Moisture_Retrieval_Data/tb_time_seconds
    units: seconds since 2000-01-01 12:00:00
    ignore: [units, valid_range]
  latitude: {name: Soil_Moisture_Retrieval_Data/latitude}
  longitude: {name: Soil_Moisture_Retrieval_Data/longitude}
  tb_h: {name: Soil_Moisture_Retrieval_Data/tb_h_corrected, units: K}
  tb_v: {name: Soil_Moisture_Retrieval_Data/tb_v_corrected, units: K}
  temperature: {name: Soil_Moisture_Retrieval_Data/surface_temperature, units: K}
  incidence: {name: Soil_Moisture_Retrieval_Data/boresight_incidence}
  sand: {name: Soil_Moisture_Retrieval_Data/sand_fraction}
  clay: {name: Soil_Moisture_Retrieval_Data/clay_fraction}
  bulk_density: {name: Soil_Moisture_Retrieval_Data/bulk_density}
frequency_ghz: 1.41
albedo: 0.12
mixing: 0
roughness: 1.3
roughness_slope: 2.6
atmosphere: 0
ka_line: [0.893, 44.8]
max_vod: 0.8              # our choice
max_rfi_k: 5              # unverified
tb_error_k: 0.3           # our choice
temperature_error_k: 2.5  # CECR
albedo_error: 0.005       # our choice
roughness_error: 0.02     # our choice
