# EUMETSAT H SAF's climate record H119.
name: ASCAT
platform: Metop-A, Metop-B, Metop-C
kind: active
band: C53
bit: 256
period: {from: 2007-01-01, to: 2020-12-31}
source:
  layout: contiguous_ragged
  files: ["**/H119_{cell}.nc", "ASCAT/ASCAT_H119/data/{cell}.nc"]
download:
  provider: ftp
  url: "ftp://ftphsaf.meteoam.it/h119/H119_{cell}.nc"  # the folder is assumed: see docs/fetching.md
  register_at: https://hsaf.meteoam.it
variables:
  sm: {name: sm, units: percent}
  noise: {name: sm_noise, units: percent}
  direction: {name: dir}
  surface_state: {name: ssf}
  confidence: {name: conf_flag, optional: true}
overpass: {variable: direction, ascending: 0, descending: 1}
flag:
  frozen: {variable: surface_state, one_of: [2, 3, 4]}  # frozen, melting, permanent ice
advisory:
  frost: {variable: confidence, any_bits: 1}  # the surface state is doubtful
  topography: {variable: confidence, any_bits: 2}
  wetland: {variable: confidence, any_bits: 4}
  dense_vegetation: {variable: confidence, any_bits: 16}  # under 1 dB of sensitivity is left
