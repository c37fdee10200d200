# How many standard deviations each month of COMBINED lies from its normal.
defaults: [cci_file, _self_]

name: ZSCORE-MONTHLY
record: combined
quantity: volumetric
cadence: monthly
drought:
  index: standardised_anomaly
  months: [1]
  baseline: {from: 1991-01-01, to: 2020-12-31}
  min_years: 10
data_type: SMZ
title: Surface soil moisture, standardised anomalies of the COMBINED record
summary: >-
  The monthly mean less the mean of its calendar month in the baseline, over their standard deviation.
variables:
  sm_zscore:
    holds: sm
    layer: months_1
    dtype: float32
    fill: -9999
    attributes: {long_name: Standardised Soil Moisture Anomaly}
