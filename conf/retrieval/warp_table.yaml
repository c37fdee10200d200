# The same from a table of beam triplets, with the columns of TU Wien's resampled series.
defaults: [warp, _self_]

inputs:
  sigma_fore: {name: sigf}
  sigma_mid: {name: sigm}
  sigma_aft: {name: siga}
  angle_fore: {name: incf}
  angle_mid: {name: incm}
  angle_aft: {name: inca}
  direction: {name: dir}
  side: {name: swath}
