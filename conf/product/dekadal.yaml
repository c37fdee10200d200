defaults: [monthly, _self_]

name: COMBINED-DEKADAL
cadence: dekadal
title: Surface soil moisture, dekadal means of the COMBINED record
