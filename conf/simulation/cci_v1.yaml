# Spacings and overpass hours follow CECR tables 9.1 to 9.5. The errors are our own choice.
seed: 1978
sensors:
  smmr:
    passes: {descending: 0.0}
    revisit: 0.3
    offset: 0.09
    gain: 0.7
    noise: 0.012
    vegetation_effect: 2.8
    blind_when_frozen: true
  ssmi:
    nodes: ease2
    spacing_km: 25
    passes: {descending: 6.5}
    revisit: 0.7
    offset: 0.16
    gain: 0.65
    seasonal_bias: 0.04
    noise: 0.011
    vegetation_effect: 3.2
    blind_when_frozen: true
  tmi:
    spacing_km: 20
    passes: {descending: 0.0}
    precession_hours: 0.52
    revisit: 0.85
    latitudes: [-40, 40]
    offset: 0.19
    gain: 1.3
    exponent: 1.3
    noise: 0.014
    vegetation_effect: 3.2
  amsre:
    spacing_km: 20
    passes: {descending: 1.5, ascending: 13.5}
    revisit: 0.6
    offset: 0.04
    gain: 1.1
    noise: 0.012
    vegetation_effect: 3.2
  ers:
    nodes: equidistant
    spacing_km: 12.5
    passes: {descending: 10.5, ascending: 22.5}
    revisit: 0.17
    offset: 0.24
    gain: 0.7
    noise: 0.2
    vegetation_effect: -2.5
  ascat:
    nodes: equidistant
    spacing_km: 12.5
    passes: {descending: 9.5, ascending: 21.5}
    revisit: 0.45
    noise: 0.23
    vegetation_effect: -2.5
  gldas:
    offset: 0.07
    gain: 0.7
    noise: 0.015
