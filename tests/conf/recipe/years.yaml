# Seven years of two scatterometers that are not scaled to each other, so that their record breaks.
# South of 40 N the change comes in 2007, and north of it in 2008, seven months after ERS has ended.
defaults:
  - /sensor@sensors.ers: ers
  - /sensor@sensors.ascat: ascat
  - /sensor@sensors.gldas: gldas
  - /simulation: cci_v1
  - /product@products.active: active
  - /product@products.filled: gap_filled
  - /product@products.forward: gap_filled
  - /product@products.z: standardised_anomaly
  - /product@products.percentile: percentile
  - /product@products.index: standardised_index
  - _self_

domain: [-7.25, 39.75, -6.5, 40.25]
daily_files: [{from: 2007-01-31, to: 2007-02-01}]
periods:
  active:
    - {from: 2004-01-01, to: 2006-12-31, use: [ers]}
    - {from: 2007-01-01, to: 2007-12-31, use: [ers], latitudes: [40, 90]}
    - {from: 2007-01-01, to: 2007-12-31, use: [ascat], latitudes: [-90, 40]}
    - {from: 2008-01-01, to: 2010-12-31, use: [ascat]}
steps:
  active: [{method: adjust_breaks, reference: gldas, min_correlation: 0.3, keep_trend: true}]
products:
  filled: {record: active, quantity: saturation, data_type: SSMS, name: FILLED}
  forward:
    record: active
    quantity: saturation
    data_type: SSMS
    name: FORWARD
    gap_filling: {look_ahead: false, frozen: fill, window: {from: 2005-01-01, to: 2010-12-31}}
  z: &drought
    record: active
    quantity: saturation
    drought: {baseline: {from: 2004-03-15, to: 2009-12-31}, min_years: 4}
  percentile: *drought
  index: *drought
