name: Scatterometer
kind: active
band: C53
source: {layout: contiguous_ragged, files: "{cell}.nc"}
variables:
  sm: {name: sm, units: percent}
  surface_state: {name: ssf}
flag:
  frozen: {variable: surface_state, one_of: [2, 3, 4]}
