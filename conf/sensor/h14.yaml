# H SAF's root-zone index H14. swi1 is its top 7 cm; swi2 to swi4 reach 28, 100 and 289 cm.
name: H14
kind: model
band: MODEL
quantity: saturation
source:
  layout: grid
  files: ["**/h14_{year}{month}{day}_{hour}{minute}.grib", "h14/**/H14_{year}{month}{day}{hour}.grib"]
variables:
  sm: {name: swi1, units: "1"}
  layer_2: {name: swi2, units: "1"}
  layer_3: {name: swi3, units: "1"}
