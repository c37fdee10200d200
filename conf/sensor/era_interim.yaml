# ERA-Interim images, as NetCDF or GRIB, on their 0.75 degree grid.
defaults: [era5, _self_]

name: ERA-Interim
pixel_width_km: 83
source: {files: "era_interim/**/*.*"}
download: null
