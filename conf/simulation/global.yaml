# Daily grids of a radiometer and a model, and a scatterometer's swaths. The errors are our own choice.
seed: 2013
sensors:
  amsr2:
    passes: {descending: 1.5}
    revisit: 0.6
    offset: 0.04
    gain: 1.1
    noise: 0.012
    vegetation_effect: 3.2
  ascat:
    spacing_km: 25
    passes: {descending: 9.5, ascending: 21.5}
    revisit: 0.35
    latitudes: [-60, 84]
    noise: 0.23
    vegetation_effect: -2.5
  gldas:
    step_hours: 24
    latitudes: [-60, 90]
    offset: 0.07
    gain: 0.7
    noise: 0.015
