# TU Wien's change detection. Beam triplets are used if the file has them, and otherwise sigma40.
# "Unverified" constants are from the literature and were not checked against their source.
method: warp
inputs:
  sigma_fore: {name: backscatter_for}
  sigma_mid: {name: backscatter_mid}
  sigma_aft: {name: backscatter_aft}
  angle_fore: {name: incidence_angle_for}
  angle_mid: {name: incidence_angle_mid}
  angle_aft: {name: incidence_angle_aft}
  direction: {name: as_des_pass}
  side: {name: swath_indicator}
  sigma40: {name: sigma40}
  sigma40_noise: {name: sigma40_noise}
  slope: {name: slope40}
  slope_noise: {name: slope40_noise}
  curvature: {name: curvature40}
  curvature_noise: {name: curvature40_noise}
  surface_state: {name: ssf}
  temperature: {name: temperature, units: K}
dry_angle: 25             # unverified
wet_angle: 40             # unverified
extremes: 0.025           # CECR
window_days: 21           # unverified
trials: 50                # CECR
seed: 0
seasonal_noise: true      # our choice; the CECR has one beam noise for the whole record
min_samples: 50           # our choice
lowest_wet_db: -10        # CECR
arid_sensitivity_db: 5    # CECR
min_sensitivity_db: 1     # this and the next two as in H SAF's H119
max_noise: 50
margin: 25
