# The ACTIVE product of Copernicus C3S, in percent of saturation.
defaults: [c3s, _self_]

kind: active
source: {files: "c3s/**/C3S-SOILMOISTURE-L3S-SSMS-*-{year}{month}{day}000000-*CDR-v*.nc"}
variables:
  sm: {units: percent}
