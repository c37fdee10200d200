defaults: [cci_file, _self_]

name: COMBINED-ANOMALY
record: combined
quantity: volumetric
anomaly: {baseline: {from: 1991-01-01, to: 2020-12-31}, smoothing_days: 31}
data_type: SSMVA
title: Surface soil moisture, anomalies of the COMBINED record
summary: Daily volumetric surface soil moisture minus its mean annual cycle in the baseline period.
variables:
  sm_anomaly: {holds: sm, dtype: float32, fill: -9999, attributes: {long_name: Soil Moisture Anomaly}}
  sm_uncertainty:
    holds: noise
    dtype: float32
    fill: -9999
    attributes: {long_name: Soil Moisture Uncertainty as one standard deviation}
  flag: {holds: flag, dtype: int16, fill: -9999, attributes: {long_name: Flag}}
  t0: {holds: time, dtype: float64, fill: -9999, attributes: {long_name: Observation Timestamp}}
  sensor: {holds: sensor, dtype: int32, fill: 0, attributes: {long_name: Sensor}}
