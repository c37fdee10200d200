# The inputs of `public`, in their providers' layouts. The errors are our own choice.
seed: 2002
sensors:
  amsre: &radiometer
    passes: {descending: 1.5}
    revisit: 0.65
    offset: 0.04
    gain: 1.1
    noise: 0.012
    vegetation_effect: 3.0
  amsr2: *radiometer
  smap:
    nodes: ease2
    spacing_km: 36
    passes: {descending: 6.0, ascending: 18.0}
    revisit: 0.45
    offset: 0.02
    noise: 0.018
    vegetation_effect: 1.0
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
