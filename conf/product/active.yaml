defaults: [cci_daily, _self_]

name: ACTIVE
record: active
quantity: saturation
data_type: SSMS
title: Surface soil moisture, ACTIVE record
summary: Daily surface soil moisture from scatterometers, as a degree of saturation.
variables:
  sm:
    attributes:
      long_name: Percent of Saturation Soil Moisture
      standard_name: volume_fraction_of_condensed_water_in_soil_pores
