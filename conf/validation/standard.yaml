# The build's COMBINED against its model. The other protocols start from this one.
evaluate: COMBINED
references: gldas
model: gldas
min_sites: 6  # the fewest whose median has a 95 % interval
datasets:
  ismn:
    depth_m: [0, 0.1]
    window_hours: 1
    where: {variable: quality, one_of: [G]}
  cci: {sensor: cci_series, depends_on: [gldas, ascat_h119, smap, smos_ic]}
  cci_passive: {sensor: cci_series, files: "ESA_CCI_SM_passive/*/{cell}.nc"}
  ACTIVE: {partner: PASSIVE}
  PASSIVE: {partner: ACTIVE}
