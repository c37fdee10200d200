defaults: [cci_series, _self_]

name: C3S
source: {files: "C3S_combined/**/{cell}.nc"}
