defaults: [cci_v1, _self_]

sensors:
  amsr2:
    passes: {descending: 1.5}
    revisit: 0.65
    offset: 0.08
    gain: 1.2
    noise: 0.012
    vegetation_effect: 3.0
  smos:
    nodes: ease2
    spacing_km: 25
    passes: {ascending: 6.0}
    revisit: 0.4
    gain: 0.9
    noise: 0.03
    vegetation_effect: 1.0
  smap:
    nodes: ease2
    spacing_km: 36
    passes: {descending: 6.0, ascending: 18.0}
    revisit: 0.4
    offset: 0.02
    noise: 0.018
    vegetation_effect: 1.0
  era5_land:
    step_hours: 24
    offset: 0.05
    gain: 0.9
    noise: 0.02
