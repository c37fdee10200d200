# The build's COMBINED against its model. The other protocols start from this one.
evaluate: COMBINED
references: gldas
model: gldas
datasets:
  ismn:
    depth_m: [0, 0.1]
    window_hours: 1
    where: {variable: quality, one_of: [G]}
  cci: {sensor: cci_series}
  cci_passive: {sensor: cci_series, files: "ESA_CCI_SM_passive/*/{cell}.nc"}
  ACTIVE: {partner: PASSIVE}
  PASSIVE: {partner: ACTIVE}
