# One simulated year of the whole globe from images, to measure the factory at full width.
defaults:
  - /sensor@sensors.amsr2: amsr2
  - /sensor@sensors.ascat: ascat_orbit
  - /sensor@sensors.gldas: gldas_images
  - /simulation: global
  - /merging: classic
  - /product@products.active: active
  - /product@products.passive: passive
  - /product@products.combined: combined
  - _self_

periods:
  passive: [{from: 2013-01-01, to: 2013-12-31, use: [amsr2]}]
  active: [{from: 2013-01-01, to: 2013-12-31, use: [ascat]}]
scaling:
  passive: {reference: gldas}
  active: {reference: gldas, noise: slope}
maps:
  vod: {sensor: amsr2, variable: vod, long_name: Mean vegetation optical depth at C band}
