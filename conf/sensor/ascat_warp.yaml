# Soil moisture retrieved anew from the backscatter in H119's files.
defaults:
  - ascat_h119
  - /retrieval@retrieval: warp
  - _self_

name: ASCAT-WARP
variables:
  noise: {name: sm_uncertainty}
  surface_state: {name: surface_state}
