# NASA's GLDAS Noah 2.1, top 10 cm, as 3-hourly time series.
name: GLDAS
kind: model
band: MODEL
bit: 2048
period: {from: 2000-01-01}
source: {layout: orthogonal, files: "GLDAS/GLDAS_NOAH025_3H_2_1/{cell}.nc"}
variables:
  sm: {name: SoilMoi0_10cm_inst, units: kg m-2, depth_m: 0.1}
  temperature: {name: SoilTMP0_10cm_inst, units: K}
  snow: {name: SWE_inst, units: kg m-2}
flag:
  frozen:
    - {variable: temperature, below: 273.15}
    - {variable: snow, above: 0}
