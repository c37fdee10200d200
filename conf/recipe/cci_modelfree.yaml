# Five sensors in the climatology of SMAP, 2002 to 2020, the whole globe. No level or trend comes
# from a model: it only helps to measure the sensors' errors.
defaults:
  - /sensor@sensors.amsre: amsre
  - /sensor@sensors.amsr2: amsr2
  - /sensor@sensors.smos: smos_ic
  - /sensor@sensors.smap: smap
  - /sensor@sensors.ascat: ascat_h119
  - /sensor@sensors.gldas: gldas
  - /merging: weighted
  - /product@products.active: active
  - /product@products.passive: passive
  - /product@products.combined: combined
  - _self_

resampling: {method: footprint, passes: all}
sensors:
  smap: {keep: {overpass: null}}  # the evening pass too, as each pass is debiased
periods:
  passive: [{from: 2002-07-01, to: 2020-12-31, use: [smap, amsre, amsr2, smos]}]
  active: [{from: 2007-01-01, to: 2020-12-31, use: [ascat]}]
scaling:
  smos: {reference: smap, match_signal: true, ties: middle, tails: robust}
  amsr2: {reference: smap, match_signal: true, ties: middle, tails: robust}
  amsre: {reference: smos, pairing: bridge, bridge: ascat, ties: middle, tails: robust}
merging:
  reference: smap
  chained: true
  common_signal: false  # the scalings have matched the signals already,
  amplitude_error: false  # so no sensor lacks any
  scaling: {match_signal: true}
maps:
  vod:
    sensor: amsre
    variable: vod
    long_name: Mean vegetation optical depth at C band
products:
  combined:
    summary: >-
      Daily volumetric surface soil moisture from scatterometers and radiometers, in the
      climatology of an L-band radiometer.
