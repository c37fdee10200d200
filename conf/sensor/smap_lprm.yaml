# Soil moisture retrieved by LPRM from the brightness temperatures in SMAP's Level-2 files.
defaults:
  - smap_l2
  - /retrieval@retrieval: lprm
  - _self_

name: SMAP-LPRM
variables:
  sm: {name: sm, ignore: []}
  noise: {name: sm_uncertainty, units: m3 m-3}
  vod: {name: vod}
  outcome: {name: flag}
keep:
  where: {no_bits: null, at_least: 0}  # any quality: the bits judge NASA's own retrieval
flag:
  dense_vegetation: {variable: outcome, any_bits: 2}
  no_convergence: {variable: outcome, any_bits: 4}
