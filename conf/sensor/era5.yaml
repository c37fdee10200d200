# ERA5 images from the Climate Data Store, as NetCDF or GRIB, zipped or not.
defaults: [era5_land, _self_]

name: ERA5
source:
  layout: grid
  files:
    - "era5/**/*.nc"
    - "era5/**/*.nc4"
    - "era5/**/*.netcdf"
    - "era5/**/*.grib"
    - "era5/**/*.grib2"
    - "era5/**/*.grb"
    - "era5/**/*.grb2"
    - "era5/**/*.zip"
download:
  provider: cds
  dataset: reanalysis-era5-single-levels
  subset: true
  request:
    product_type: [reanalysis]
    variable: [volumetric_soil_water_layer_1, soil_temperature_level_1]
    time: ["00:00", "06:00", "12:00", "18:00"]
    data_format: netcdf
    download_format: unarchived
# The sea holds 0, which unpacks to about 6e-6. A coastal pixel takes its nearest node on land.
screen: {variable: sm, at_most: 2.0e-5}
valid_range: {above: 2.0e-5}
