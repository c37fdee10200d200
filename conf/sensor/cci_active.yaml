defaults: [cci, _self_]

kind: active
source: {files: "cci/**/ESACCI-SOILMOISTURE-L3S-SSMS-*-{year}{month}{day}000000-fv*.nc"}
variables:
  sm: {units: percent}
  noise: {units: percent}
