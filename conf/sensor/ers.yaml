# SVR table 9: TU Wien's WARP 5.5 cells.
name: AMI-WS
platform: ERS-1, ERS-2
kind: active
band: C53
bit: 128
period: {from: 1991-08-05, to: 2007-05-31}
source: {layout: contiguous_ragged, files: "ers/TUW_ERS_AMI_SSM_WARP55R11_{cell}.nc"}
variables:
  sm: {name: sm, units: percent}
  noise: {name: sm_noise, units: percent}
  direction: {name: orbit_dir}
  frozen_probability: {name: frozen, units: percent, by: day_of_year}
overpass: {variable: direction, ascending: A, descending: D}
flag:
  # These files give the advisory flag as a probability; "more likely than not" is our choice.
  frozen: {variable: frozen_probability, above: 50}
