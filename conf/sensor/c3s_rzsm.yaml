# The C3S root-zone record as time series: the mean of the top metre.
name: C3S RZSM
kind: passive
band: MODEL
source: {layout: orthogonal, files: "C3S_rzsm/**/{cell}.nc"}
variables:
  sm: {name: rzsm_1m, units: m3 m-3}
  layer_1: {name: rzsm_1}
