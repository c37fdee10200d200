defaults: [cci_active, _self_]

source: {layout: orthogonal, files: "ESA_CCI_SM_active/*/{cell}.nc"}
download: null
variables:
  sensors: {name: sensor}
