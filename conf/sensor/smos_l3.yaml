# CATDS's SMOS Level 3: a daily image of the morning (A) or the evening (D) passes.
name: SMOS-L3
platform: SMOS
kind: passive
band: L14
bit: 64
period: {from: 2010-01-12}
source: {layout: grid, files: "**/SM_*_MIR_CLF31{direction}_{year}{month}{day}T000000_*.DBL.nc"}
variables:
  time:
    name: Mean_Acq_Time_Days
    units: days since 2000-01-01
    ignore: [units]
    plus: {name: Mean_Acq_Time_Seconds, units: seconds}
  sm: {name: Soil_Moisture, units: m3 m-3}
overpass: {variable: direction, ascending: A, descending: D}
valid_range: {above: 0, at_most: 1}
