defaults: [cci_daily, _self_]

name: COMBINED
record: combined
quantity: volumetric
data_type: SSMV
title: Surface soil moisture, COMBINED record
summary: >-
  Daily volumetric surface soil moisture from scatterometers and radiometers, in the climatology
  of a land surface model.
