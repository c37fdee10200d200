# Real ASCAT, SMAP and SMOS over Hawaii. `data` is the input_data folder of qa4sm-testdata.
defaults:
  - /sensor@sensors.ascat: ascat_h119
  - /sensor@sensors.smap: smap
  - /sensor@sensors.smos: smos_ic
  - /sensor@sensors.gldas: gldas
  - /periods: hawaii
  - /scaling: hawaii
  - /merging: weighted
  - /product@products.active: active
  - /product@products.passive: passive
  - /product@products.combined: combined
  - /validation: hawaii
  - /download: hawaii
  - _self_

domain: [-160, 15, -155, 25]
resampling: {method: footprint, passes: all, window: {from: 2017-01-01, to: 2018-12-31}}
sensors:
  smap: {keep: {overpass: null}}  # the evening pass too, as each pass is debiased
maps:
  vod:
    sensor: smap
    variable: vod
    long_name: Mean vegetation opacity at L band
    window: {from: 2017-01-01, to: 2018-12-31}
