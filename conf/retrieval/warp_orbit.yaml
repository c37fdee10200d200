# The orbit processor. The names are those of EUMETSAT's ASCAT orbits.
method: warp_orbit
inputs:
  time: {name: utc_line_nodes}
  sigma_fore: {name: backscatter_for}
  sigma_mid: {name: backscatter_mid}
  sigma_aft: {name: backscatter_aft}
  angle_fore: {name: incidence_angle_for}
  angle_mid: {name: incidence_angle_mid}
  angle_aft: {name: incidence_angle_aft}
  direction: {name: as_des_pass}
  side: {name: swath_indicator}
  sigma40: {name: sigma40, ignore: [valid_range]}  # the stated range hides most good nodes
  sigma40_noise: {name: sigma40_error}
  dry: {name: dry_backscatter}
  wet: {name: wet_backscatter}
  temperature: {name: temperature, units: K}
  topography: {name: topography_flag}
  wetland: {name: wetland_flag}
radius_km: 36             # unverified; 18 for nodes 12.5 km apart
min_neighbours: 3         # unverified
min_sensitivity_db: 1     # unverified
max_noise: 50
margin: 20                # inferred from EUMETSAT's flags
