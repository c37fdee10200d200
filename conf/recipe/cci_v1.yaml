# The record of the 2013 System Verification Report: six sensors, six periods, the whole globe.
defaults:
  - /sensor@sensors.smmr: smmr
  - /sensor@sensors.ssmi: ssmi
  - /sensor@sensors.tmi: tmi
  - /sensor@sensors.amsre: amsre
  - /sensor@sensors.ers: ers
  - /sensor@sensors.ascat: ascat
  - /sensor@sensors.gldas: gldas
  - /periods: cci_v1
  - /scaling: cci_v1
  - /merging: classic
  - /product@products.active: active
  - /product@products.passive: passive
  - /product@products.combined: combined
  - /validation: stability
  - _self_

maps:
  vod:
    sensor: amsre
    variable: vod
    long_name: Mean vegetation optical depth at C band
    window: {from: 2002-06-19, to: 2011-10-03}
  porosity:
    sensor: ascat
    variable: porosity
    long_name: Porosity from the Harmonized World Soil Database
