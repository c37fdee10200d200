# The ACTIVE product of Copernicus C3S, in percent of saturation.
defaults: [c3s, _self_]

kind: active
source: {files: "c3s/**/C3S-SOILMOISTURE-L3S-SSMS-*-{year}{month}{day}000000-*CDR-v*.nc"}
download:
  request: {variable: [surface_soil_moisture_saturation], type_of_sensor: [active]}
variables:
  sm: {units: percent}
