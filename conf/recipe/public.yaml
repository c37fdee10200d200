# A record from what anyone can download: `smfactory fetch recipe=public` gets the inputs.
# All fits take the whole of `periods`. To download and fit less, give period.from= and period.to=.
defaults:
  - /sensor@sensors.amsre: amsre_l3
  - /sensor@sensors.amsr2: amsr2
  - /sensor@sensors.smap: smap_l3
  - /sensor@sensors.ascat: ascat_h119
  - /sensor@sensors.gldas: gldas_images
  - /periods: public
  - /scaling: public
  - /merging: weighted
  - /product@products.active: active
  - /product@products.passive: passive
  - /product@products.combined: combined
  - _self_

sensors:
  amsre: {optional: true}
  amsr2: {optional: true}
  smap: {optional: true}
  ascat: {optional: true}
resampling: {method: footprint, passes: all}
maps:
  vod: {sensor: smap, variable: vod, long_name: Mean vegetation optical depth}
