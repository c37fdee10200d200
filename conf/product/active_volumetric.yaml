defaults: [cci_daily, _self_]

name: ACTIVE-VOLUMETRIC
record: active
quantity: volumetric
porosity: porosity
data_type: SSMV
title: Surface soil moisture, ACTIVE record in volumetric units
summary: Daily surface soil moisture from scatterometers, as saturation times porosity.
