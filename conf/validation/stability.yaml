# The three records against the model, with trends, breaks and the map of the smaller error.
defaults: [standard, _self_]

title: Validation and stability
evaluate: [COMBINED, ACTIVE, PASSIVE]
stability:
  significance: 0.05
  drift_per_decade: {threshold: 0.02, target: 0.01, optimal: 0.005}  # GCOS 2022
requirements:  # SCIRoCCo PVR, table 3.1
  pearson_r: {threshold: 0.5, target: 0.65, optimal: 0.8}
  tc_snr_db: {threshold: 0, target: 3, optimal: 6}
