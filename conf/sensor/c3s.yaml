# Copernicus C3S images: daily, dekadal or monthly. Keep one product to a folder.
name: C3S
kind: passive
band: MODEL
source: {layout: grid, files: "c3s/**/C3S-SOILMOISTURE-L3S-SSMV-*-{year}{month}{day}000000-*CDR-v*.nc"}
download:
  provider: cds
  dataset: satellite-soil-moisture
  request:
    variable: [surface_soil_moisture_volumetric]
    type_of_sensor: [combined]
    time_aggregation: [daily]
    type_of_record: [cdr]
    version: [v202505]
variables:
  sm: {name: sm, units: m3 m-3}
