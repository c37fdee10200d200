# Copernicus C3S images: daily, dekadal or monthly. Keep one product to a folder.
name: C3S
kind: passive
band: MODEL
source: {layout: grid, files: "c3s/**/C3S-SOILMOISTURE-L3S-SSMV-*-{year}{month}{day}000000-*CDR-v*.nc"}
variables:
  sm: {name: sm, units: m3 m-3}
