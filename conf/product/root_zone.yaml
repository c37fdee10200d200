# The layers and constants of the C3S root-zone record, as fitted to two of its pixels.
defaults: [cci_file, _self_]

name: RZSM
record: combined
quantity: volumetric
data_type: RZSMV
title: Root-zone soil moisture from the COMBINED record
summary: The daily surface record, carried to depth by an exponential filter.
root_zone:
  layers:
    top:
      {days: 6, thickness_m: 0.1, days_uncertainty: 4, structural_variance: 0.0008, min_density: 0.46}
    middle:
      {days: 15, thickness_m: 0.3, days_uncertainty: 10, structural_variance: 0.0011, min_density: 0.53}
    bottom:
      {days: 48, thickness_m: 0.6, days_uncertainty: 32, structural_variance: 0.0014, min_density: 0.62}
variables:
  rzsm_1:
    {holds: sm, layer: top, dtype: float32, fill: -9999, attributes: {long_name: Soil Moisture at 0-10 cm}}
  uncertainty_1:
    {holds: noise, layer: top, dtype: float32, fill: -9999, attributes: {long_name: Uncertainty at 0-10 cm}}
  rzsm_2:
    {holds: sm, layer: middle, dtype: float32, fill: -9999, attributes: {long_name: Soil Moisture at 10-40 cm}}
  uncertainty_2:
    {holds: noise, layer: middle, dtype: float32, fill: -9999, attributes: {long_name: Uncertainty at 10-40 cm}}
  rzsm_3:
    {holds: sm, layer: bottom, dtype: float32, fill: -9999, attributes: {long_name: Soil Moisture at 40-100 cm}}
  uncertainty_3:
    {holds: noise, layer: bottom, dtype: float32, fill: -9999, attributes: {long_name: Uncertainty at 40-100 cm}}
  rzsm_1m:
    {holds: sm, layer: profile, dtype: float32, fill: -9999, attributes: {long_name: Soil Moisture at 0-100 cm}}
  uncertainty_1m:
    {holds: noise, layer: profile, dtype: float32, fill: -9999, attributes: {long_name: Uncertainty at 0-100 cm}}
