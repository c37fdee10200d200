# The record, its inputs and the official v08.1, against stations and two models.
# qa4sm-testdata has several versions of most products, so each is named.
defaults: [standard, _self_]

title: Validation on Hawaii
evaluate: [COMBINED, ascat, smap, smos, cci]
references: [ismn, gldas, era5_land]
period: {from: 2017-01-01, to: 2018-12-31}
datasets:
  ismn:
    files: "ISMN/ISMN_TESTDATA_HAWAII/**/*_sm_*.stm"
    depth_m: [0, 0.2]  # with the cosmic-ray probe, which senses down to 17 cm
  cci: {files: "ESA_CCI_SM_combined/ESA_CCI_SM_C_V08_1/{cell}.nc"}
  cci_passive: {files: "ESA_CCI_SM_passive/ESA_CCI_SM_P_V09_2/{cell}.nc"}
  era5_land: {files: "ERA5_LAND/ERA5_LAND_V20190904/{cell}.nc"}
  ascat: {partner: smap}
  smap: {partner: ascat}
  smos: {partner: ascat}
masks:
  snow: {dataset: gldas, variable: snow, above: 0}
  cold_soil: {dataset: gldas, variable: temperature, below: 276.15}
requirements:  # SCIRoCCo PVR, table 3.1
  pearson_r: {threshold: 0.5, target: 0.65, optimal: 0.8}
  tc_snr_db: {threshold: 0, target: 3, optimal: 6}
