name: Radiometer
kind: passive
band: C69
source: {layout: contiguous_ragged, files: "{cell}.nc"}
variables:
  sm: {name: sm, units: m3 m-3}
  vod: {name: vod}
valid_range: {above: 0, at_most: 1}
