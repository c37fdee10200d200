# The layout that the daily products share; types and fill values are those of CCI v08 and v09.
defaults: [cci_file, _self_]

variables:
  sm:
    holds: sm
    dtype: float32
    fill: -9999
    attributes:
      long_name: Volumetric Soil Moisture
      standard_name: volume_fraction_of_condensed_water_in_soil
  sm_uncertainty:
    holds: noise
    dtype: float32
    fill: -9999
    attributes:
      long_name: Soil Moisture Uncertainty as one standard deviation
      comment: A random error only. It leaves out any bias of the record's climatology.
  flag: {holds: flag, dtype: int16, fill: -9999, attributes: {long_name: Flag}}
  t0: {holds: time, dtype: float64, fill: -9999, attributes: {long_name: Observation Timestamp}}
  sensor: {holds: sensor, dtype: int32, fill: 0, attributes: {long_name: Sensor}}
  freqbandID: {holds: band, dtype: int16, fill: 0, attributes: {long_name: Frequency Band}}
  dnflag: {holds: daylight, dtype: int8, fill: 0, attributes: {long_name: Day / Night Flag}}
  mode: {holds: mode, dtype: int8, fill: 0, attributes: {long_name: Satellite Mode}}
