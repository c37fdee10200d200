# Today's kind of record: nine sensors merged by their errors, 1978 to 2020, the whole globe.
defaults:
  - /sensor@sensors.smmr: smmr
  - /sensor@sensors.ssmi: ssmi
  - /sensor@sensors.tmi: tmi
  - /sensor@sensors.amsre: amsre
  - /sensor@sensors.amsr2: amsr2
  - /sensor@sensors.smos: smos_ic
  - /sensor@sensors.smap: smap
  - /sensor@sensors.ers: ers
  - /sensor@sensors.ascat: ascat_h119
  - /sensor@sensors.gldas: gldas
  - /sensor@sensors.era5_land: era5_land
  - /periods: cci_modern
  - /scaling: cci_modern
  - /merging: weighted
  - /product@products.active: active
  - /product@products.passive: passive
  - /product@products.combined: combined
  - _self_

resampling: {method: footprint, passes: all}
sensors:
  smap: {keep: {overpass: null}}  # the evening pass too, as each pass is debiased
merging:
  model: gldas
  chained: true
  common_signal: false  # the scalings have matched the signals already,
  amplitude_error: false  # so no sensor lacks any
  scaling:
    match_signal: true
    window: {from: 2007-01-01, to: 2011-10-03}  # AMSR-E and ASCAT meet the model in the same years
maps:
  vod:
    sensor: amsre
    variable: vod
    long_name: Mean vegetation optical depth at C band
    window: {from: 2002-06-19, to: 2011-10-03}
