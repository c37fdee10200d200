# H SAF's PVR-14, chapters 5 and 6: the top layer of an index against stations.
defaults: [standard, _self_]

title: H14 validation
evaluate: h14
references: ismn
model: null
datasets:
  ismn: {combine: depth}  # a probe that replaces another continues its series
masks:
  cold_soil: {dataset: ismn, variable: temperature, below: 276.15}
scaling: index
series: [raw, moving_anomaly]
anomalies: {standardise: true}
significance: 0.05
average: mean
requirements:
  rmsd_volumetric: {threshold: 0.10, target: 0.06, optimal: 0.04}
