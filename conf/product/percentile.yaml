# The rank of each month of COMBINED among the same month of other years.
defaults: [cci_file, _self_]

name: PERCENTILE-MONTHLY
record: combined
quantity: volumetric
cadence: monthly
drought:
  index: percentile
  months: [1]
  baseline: {from: 1991-01-01, to: 2020-12-31}
  min_years: 10
data_type: SMP
title: Surface soil moisture, percentiles of the COMBINED record
summary: >-
  The percentile of the monthly mean within its calendar month in the baseline. Low is dry.
variables:
  sm_percentile:
    holds: sm
    layer: months_1
    dtype: float32
    fill: -9999
    attributes: {long_name: Soil Moisture Percentile}
