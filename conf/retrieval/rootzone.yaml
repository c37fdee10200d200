# A reduced scheme after H SAF's H14. It is not ECMWF's land model.
method: rootzone
inputs:  # rain and evaporation are millimetres since the sample before
  rain: {name: rain, units: mm}
  evaporation: {name: potential_evaporation, units: mm}
  temperature: {name: temperature, units: K}
soil:  # ecLand's medium texture
  alpha: 3.14
  n: 1.1804
  tortuosity: -2.3421
  conductivity: 1.16e-6
  saturation: 0.439
  residual: 0.010
  capacity: 0.346
  wilting: 0.151
roots: [10.739, 2.608]    # ecLand's short grass
cover: 0.8                # our choice
evaporation_mm: 3         # our choice
missing_rain: seasonal_mean  # our choice
spin_up_days: 365         # our choice
background_error: 0.01    # this and the next four are unverified
observation_error: 0.05
max_innovation: 0.1
max_noise: 8
index: saturation
members: 10               # this and the next are our choice
rain_error: 0.6
seed: 0
