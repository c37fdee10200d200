# A drying climate, and errors that are not white. They are our own choice. The sensors that carry
# the level from era to era neither drift nor jump here; docs/trends.md tells what that costs.
defaults: [cci_modern, _self_]

trend: -0.007
swing: 0.005
swing_years: 14
steady_weather: true
sensors:
  smmr: {seasonal_noise: 0.2}
  ssmi: {seasonal_noise: 0.3, shared_errors: {lprm: 0.01}}
  tmi: {seasonal_noise: 0.3, drift: 0.004, shared_errors: {lprm: 0.02}}
  amsre: {seasonal_noise: 0.2, shared_errors: {lprm: 0.015}}
  amsr2: {seasonal_noise: 0.2, shared_errors: {lprm: 0.015}}
  smos: {drift: -0.002, shared_errors: {l_band: 0.01}}
  smap: {shared_errors: {l_band: 0.01}}
  ers: {shared_errors: {warp: 0.02}}
  ascat: {shared_errors: {warp: 0.03}}
  # With a gain of 1, a trend in this model's climatology is one in the truth's units.
  gldas: {offset: 0.02, gain: 1, trend_share: 0, shared_errors: {forcing: 0.015}}
  era5_land: {drift: 0.001, shared_errors: {forcing: 0.015}}
