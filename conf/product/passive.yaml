defaults: [cci_daily, _self_]

name: PASSIVE
record: passive
quantity: volumetric
data_type: SSMV
title: Surface soil moisture, PASSIVE record
summary: Daily volumetric surface soil moisture from radiometers.
