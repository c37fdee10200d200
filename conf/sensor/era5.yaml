# ERA5 images from the Climate Data Store, as NetCDF or GRIB. Sea points hold 0.
defaults: [era5_land, _self_]

name: ERA5
source: {layout: grid, files: "era5/**/*.*"}
valid_range: {above: 2.0e-5}  # a packed 0 unpacks to about 6e-6
