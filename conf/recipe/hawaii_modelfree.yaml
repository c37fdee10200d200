# `hawaii` in the climatology of SMAP. The model only helps to measure the sensors' errors.
defaults:
  - hawaii
  - _self_

merging: {reference: smap, chained: true}
scaling:  # these serve merging=classic, which needs no model at all
  passive: {reference: smap}
  active: {reference: smap}
products:
  combined:
    summary: >-
      Daily volumetric surface soil moisture from scatterometers and radiometers, in the
      climatology of an L-band radiometer.
