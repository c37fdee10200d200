# Where the median of each change-detection parameter must lie. The bounds are our choice, set
# round the global statistics in table 2.1 of the SCIRoCCo Product Validation Report.
medians:
  azimuth: [-1, 1]
  esd: [0.05, 1]
  slope: [-0.5, 0]
  curvature: [-0.02, 0.02]
  dry: [-30, -3]
  wet: [-20, 0]
  wet_correction: [0, 15]
outlier_mads: 10
