# A year of daily images of Asia, turned into time series and nothing else.
defaults:
  - /product@products.passive: cci_file
  - _self_

domain: [50, 25, 120, 65]
sensors:
  images:
    name: Radiometer
    kind: passive
    band: C69
    source: {layout: grid, files: "{year}{month}{day}.nc"}
    variables: {sm: {name: sm, units: m3 m-3}}
periods:
  passive: [{from: 2013-01-01, to: 2013-12-31, use: [images]}]
products:
  passive:
    name: PASSIVE
    record: passive
    quantity: volumetric
    data_type: SSMV
    title: Surface soil moisture
    summary: The images as time series.
    variables:
      sm: {holds: sm, dtype: float32, fill: -9999, attributes: {long_name: Soil moisture}}
masks: {rainforest: false}
daily_files: []
