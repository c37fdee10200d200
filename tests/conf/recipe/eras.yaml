# Two radiometers that never meet, on four pixels that dry fast: a bridge in a few seconds.
defaults:
  - /sensor@sensors.amsre: amsre
  - /sensor@sensors.amsr2: amsr2
  - /sensor@sensors.smap: smap
  - /sensor@sensors.ascat: ascat_h119
  - /sensor@sensors.gldas: gldas
  - /simulation: cci_modern
  - /merging: weighted
  - /product@products.passive: passive
  - /product@products.combined: combined
  - _self_

domain: [-8.75, 38.5, -8.25, 39]
daily_files: [{from: 2012-07-03, to: 2012-07-03}]
simulation: {trend: -0.05, steady_weather: true, sensors: {gldas: {step_hours: 24}}}
sensors:
  amsre: {source: {layout: grid, files: "amsre/{year}_{direction}.nc"}}
  amsr2: {source: {files: "amsr2/{year}.nc"}}
  gldas: {period: {from: 2012-01-01}}
periods:
  passive: [{from: 2008-01-01, to: 2016-12-31, use: [smap, amsr2, amsre]}]
  active: [{from: 2008-01-01, to: 2016-12-31, use: [ascat]}]
scaling:
  amsre: {reference: amsr2, pairing: bridge, bridge: ascat}
  smap: {reference: amsr2, match_signal: true}
maps:
  vod: {sensor: amsre, variable: vod, long_name: Vegetation optical depth}
