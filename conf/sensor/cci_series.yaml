# The official COMBINED or PASSIVE record as time series.
defaults: [cci, _self_]

source: {layout: orthogonal, files: "ESA_CCI_SM_combined/*/{cell}.nc"}
download: null
variables:
  sensors: {name: sensor}
