# The same for the top metre: three layers by thickness, against each station's profile.
defaults: [h14, _self_]

title: H14 root-zone validation
datasets:
  h14: {layers: {sm: 0.07, layer_2: 0.21, layer_3: 0.72}}
  rootzone: {layers: {sm: 0.07, layer_2: 0.21, layer_3: 0.72}}
  RZSM: {variables: {sm: {name: rzsm_1m}}}
  ismn: {depth_m: [0, 1.02], combine: profile}  # 40 inches is a common depth
