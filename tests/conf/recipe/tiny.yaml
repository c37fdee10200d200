# Half a year of three simulated sensors on 16 pixels in two cells: the chain in a few seconds.
defaults:
  - /sensor@sensors.amsre: amsre
  - /sensor@sensors.ers: ers
  - /sensor@sensors.ascat: ascat
  - /sensor@sensors.gldas: gldas
  - /simulation: cci_v1
  - /merging: classic
  - /product@products.active: active
  - /product@products.passive: passive
  - /product@products.combined: combined
  - _self_

domain: [-8.5, 39.75, -6.5, 40.25]
daily_files: [{from: 2007-01-30, to: 2007-02-02}]
periods:
  passive: [{from: 2007-01-01, to: 2007-06-30, use: [amsre]}]
  active: [{from: 2007-01-01, to: 2007-06-30, use: [ascat, ers]}]
scaling:
  ers: {reference: ascat, pairing: distribution, min_samples: 20}
  passive: {reference: gldas}
  active: {reference: gldas, noise: slope}
maps:
  vod: {sensor: amsre, variable: vod, long_name: Vegetation optical depth}
