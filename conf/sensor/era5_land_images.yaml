# ERA5-Land images from the Climate Data Store, as NetCDF or GRIB, zipped or not.
defaults: [era5_land, _self_]

source:
  layout: grid
  files:
    - "era5_land_images/**/*.nc"
    - "era5_land_images/**/*.nc4"
    - "era5_land_images/**/*.netcdf"
    - "era5_land_images/**/*.grib"
    - "era5_land_images/**/*.grib2"
    - "era5_land_images/**/*.grb"
    - "era5_land_images/**/*.grb2"
    - "era5_land_images/**/*.zip"
download:
  provider: cds
  dataset: reanalysis-era5-land
  subset: true
  request:
    variable: [volumetric_soil_water_layer_1, soil_temperature_level_1]
    time: ["00:00", "06:00", "12:00", "18:00"]
    data_format: netcdf
    download_format: unarchived
