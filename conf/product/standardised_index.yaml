# A non-parametric standardised index of COMBINED, with its drought classes.
defaults: [cci_file, _self_]

name: INDEX-MONTHLY
record: combined
quantity: volumetric
cadence: monthly
drought:
  index: standardised_index
  months: [1, 3, 6, 12]
  baseline: {from: 1991-01-01, to: 2020-12-31}
  min_years: 10
data_type: SMI
title: Standardised soil moisture index of the COMBINED record
summary: >-
  The normal score of the rank that the mean of 1, 3, 6 or 12 months has among the same months in
  the baseline. At -1, -1.5 and -2 a drought is moderate, severe and extreme.
variables:
  index_1:
    holds: sm
    layer: months_1
    dtype: float32
    fill: -9999
    attributes: {long_name: Standardised Soil Moisture Index over 1 month}
  class_1:
    holds: class
    layer: months_1
    dtype: int8
    fill: -1
    attributes: {long_name: Drought Class over 1 month}
  index_3:
    holds: sm
    layer: months_3
    dtype: float32
    fill: -9999
    attributes: {long_name: Standardised Soil Moisture Index over 3 months}
  class_3:
    holds: class
    layer: months_3
    dtype: int8
    fill: -1
    attributes: {long_name: Drought Class over 3 months}
  index_6:
    holds: sm
    layer: months_6
    dtype: float32
    fill: -9999
    attributes: {long_name: Standardised Soil Moisture Index over 6 months}
  class_6:
    holds: class
    layer: months_6
    dtype: int8
    fill: -1
    attributes: {long_name: Drought Class over 6 months}
  index_12:
    holds: sm
    layer: months_12
    dtype: float32
    fill: -9999
    attributes: {long_name: Standardised Soil Moisture Index over 12 months}
  class_12:
    holds: class
    layer: months_12
    dtype: int8
    fill: -1
    attributes: {long_name: Drought Class over 12 months}
