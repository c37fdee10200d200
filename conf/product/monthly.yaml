# Monthly means of COMBINED, with the variables of the C3S aggregates and an uncertainty.
defaults: [cci_file, _self_]

name: COMBINED-MONTHLY
record: combined
quantity: volumetric
cadence: monthly
data_type: SSMV
title: Surface soil moisture, monthly means of the COMBINED record
summary: The plain mean of the daily volumetric surface soil moisture, and the number of days in it.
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
    attributes: {long_name: Standard deviation of the mean for independent daily errors}
  nobs: {holds: count, dtype: int16, fill: -1, attributes: {long_name: Number of valid days}}
  sensor: {holds: sensor, dtype: int32, fill: 0, attributes: {long_name: Sensor}}
  freqbandID: {holds: band, dtype: int16, fill: 0, attributes: {long_name: Frequency Band}}
