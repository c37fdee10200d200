# A drying climate, and sensors that are not stable. The errors are our own choice.
defaults: [cci_modern, _self_]

trend: -0.007
swing: 0.01
sensors:
  smmr: {seasonal_noise: 0.2}
  ssmi: {seasonal_noise: 0.3, drift: 0.001, shared_errors: {lprm: 0.008}}
  tmi: {seasonal_noise: 0.3, shared_errors: {lprm: 0.015}}
  amsre: {seasonal_noise: 0.2, shared_errors: {lprm: 0.012}}
  amsr2: {seasonal_noise: 0.2, drift: -0.001, shared_errors: {lprm: 0.012}}
  smos: {shared_errors: {l_band: 0.01}}
  smap: {shared_errors: {l_band: 0.01}}
  ers: {shared_errors: {warp: 0.02}}
  ascat: {drift: 0.003, shared_errors: {warp: 0.03}}
  # With a gain of 1, a trend in the model's climatology is one in the truth's units.
  gldas: {offset: 0.02, gain: 1, trend_share: 0, shared_errors: {forcing: 0.015}}
  era5_land: {drift: 0.001, shared_errors: {forcing: 0.015}}
