# SVR table 10: TU Wien's WARP 5.5 cells.
name: ASCAT
platform: Metop-A
kind: active
band: C53
bit: 256
period: {from: 2007-01-01}
source: {layout: contiguous_ragged, files: "ascat/TUW_METOP_ASCAT_WARP55R12_{cell}.nc"}
variables:
  sm: {name: sm, units: percent}
  noise: {name: sm_noise, units: percent}
  direction: {name: orbit_dir}
  surface_state: {name: ssf}
  porosity: {name: por_hwsd, units: m3 m-3}
overpass: {variable: direction, ascending: A, descending: D}
flag:
  frozen: {variable: surface_state, one_of: [2, 3, 4]}  # frozen, melting, permanent ice
