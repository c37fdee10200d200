# What `smfactory retrieve retrieval=rootzone` writes, for validation. swi1 is its top 7 cm.
name: Root-zone assimilation
kind: model
band: MODEL
quantity: saturation
source: {layout: orthogonal, files: rootzone.nc}
variables:
  sm: {name: swi1, units: percent}
  layer_2: {name: swi2, units: percent}
  layer_3: {name: swi3, units: percent}
