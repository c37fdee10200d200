# EUMETSAT H SAF's climate record H121, as cells. Its extension H139 has the same layout.
name: ASCAT
platform: Metop-A, Metop-B, Metop-C
kind: active
band: C53
bit: 256
period: {from: 2007-01-01}
source:
  layout: contiguous_ragged
  files: ["h121/**/{cell}.nc", "H121/**/{cell}.nc", "h139/**/{cell}.nc", "H139/**/{cell}.nc"]
variables:
  sm: {name: surface_soil_moisture, units: percent}
  noise: {name: surface_soil_moisture_noise, units: percent}
  direction: {name: as_des_pass}
  frozen_probability: {name: frozen_soil_probability}
  snow_probability: {name: snow_cover_probability}
  subsurface_probability: {name: subsurface_scattering_probability, optional: true}
overpass: {variable: direction, ascending: 0, descending: 1}  # assumed to be as in H119
flag:
  frozen:  # TU Wien's own limits, in percent
    - {variable: frozen_probability, above: 80}
    - {variable: snow_probability, above: 80}
advisory:  # the limits are our choice
  frost: {variable: frozen_probability, above: 20}
  snow: {variable: snow_probability, above: 20}
  subsurface_scattering: {variable: subsurface_probability, above: 20}
