# COMBINED, smoothed and with its gaps filled. `gapmask` tells the filled days from the observed.
defaults: [cci_file, _self_]

name: COMBINED-GAPFILLED
record: combined
quantity: volumetric
gap_filling: {look_ahead: true, frozen: empty, min_samples: 30, window: null}
data_type: SSMV
title: Surface soil moisture, COMBINED record with its gaps filled
summary: >-
  Daily volumetric surface soil moisture, estimated from each pixel's own observations by an annual
  cycle and a Kalman smoother. Days without an observation are filled, and marked as such.
variables:
  sm:
    holds: sm
    dtype: float32
    fill: -9999
    attributes:
      long_name: Volumetric Soil Moisture, smoothed and gap-filled
      standard_name: volume_fraction_of_condensed_water_in_soil
  sm_uncertainty:
    holds: noise
    dtype: float32
    fill: -9999
    attributes: {long_name: Random error of the estimate as one standard deviation}
  gapmask: {holds: filled, dtype: int8, fill: -1, attributes: {long_name: Whether the day is filled}}
  flag: {holds: flag, dtype: int16, fill: -9999, attributes: {long_name: Flag}}
  sm_observed:
    holds: sm
    layer: observed
    dtype: float32
    fill: -9999
    attributes: {long_name: Volumetric Soil Moisture as observed}
  sm_observed_uncertainty:
    holds: noise
    layer: observed
    dtype: float32
    fill: -9999
    attributes: {long_name: Uncertainty of the observation as one standard deviation}
  sensor: {holds: sensor, layer: observed, dtype: int32, fill: 0, attributes: {long_name: Sensor}}
