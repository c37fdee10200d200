# Stations of the International Soil Moisture Network. `files` may also name the downloaded zip.
name: ISMN
kind: station
band: MODEL
source: {layout: stations, files: "ISMN/**/*_sm_*.stm"}
variables:
  sm: {name: sm, units: m3 m-3}
  quality: {name: quality}
  depth_from: {name: depth_from}
  depth_to: {name: depth_to}
  temperature: {name: temperature, units: K}
  rain: {name: rain, units: mm}
keep:
  where: {variable: quality, one_of: [G, U]}  # good, or from before the ISMN judged its data
