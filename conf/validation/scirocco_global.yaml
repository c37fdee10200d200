# SCIRoCCo PVR, chapter 3: ERS ESCAT against a model, with the passive CCI record as the third.
defaults: [standard, _self_]

title: SCIRoCCo global validation
evaluate: escat_nominal
references: ${.model}
window_hours: 8  # this and the radii are table 3.3
datasets:
  escat_nominal: {sensor: ers, files: "escat_nominal/*{cell}.nc", radius_km: 8, partner: cci_passive}
  escat_high: {sensor: ers, files: "escat_high/*{cell}.nc", radius_km: 8, partner: cci_passive}
  ascat: {partner: cci_passive}
  ACTIVE: {partner: cci_passive}
  gldas: {radius_km: 35}
  era_interim: {radius_km: 80}
  cci_passive: {radius_km: 35}
  ismn: {window_hours: 8}
masks:
  snow: {dataset: gldas, variable: snow, above: 0}
  cold_soil: {dataset: gldas, variable: temperature, below: 276.15}
  surface_state: {variable: surface_state, at_least: 2}
scaling: mean_std
series: [raw]
seasons: [all]
requirements:  # SCIRoCCo PVR, table 3.1
  pearson_r: {threshold: 0.5, target: 0.65, optimal: 0.8}
  tc_snr_db: {threshold: 0, target: 3, optimal: 6}
