# Radiometers to AMSR-E and scatterometers to ASCAT, so that a trend survives: paired in time where
# two overlap, and else through a bridge. Only SMMR needs a model for that. See docs/trends.md.
tmi:
  reference: amsre
  window: {from: 2002-07-01, to: 2008-12-31}
  match_signal: true
  ties: middle
  tails: robust
ssmi:
  reference: amsre
  window: {from: 2002-07-01, to: 2007-12-31}
  seasonality_days: 31
  match_signal: true
  ties: middle
  tails: robust
smmr:  # short windows side by side leave the model's own trend little time to leak in
  reference: ssmi
  pairing: bridge
  bridge: era5_land
  window: {from: 1983-08-21, to: 1987-08-20}
  reference_window: {from: 1987-08-21, to: 1991-08-20}
  ties: middle
  tails: robust
smos:
  reference: amsr2
  window: {from: 2012-07-03, to: 2020-12-31}
  match_signal: true
  ties: middle
  tails: robust
amsr2:
  reference: amsre
  pairing: bridge
  bridge: ascat
  window: {from: 2012-07-03, to: 2020-12-31}
  reference_window: {from: 2007-01-01, to: 2011-10-03}
  ties: middle
  tails: robust
smap:
  reference: amsr2
  window: {from: 2015-03-31, to: 2020-12-31}
  match_signal: true
  ties: middle
  tails: robust
ers:
  reference: ascat
  pairing: bridge
  bridge: radiometers
  window: {from: 1991-07-01, to: 2007-05-31}
  reference_window: {from: 2007-01-01, to: 2011-10-03}
  ties: middle
  tails: robust
passive:  # this and the next serve merging=classic
  reference: gldas
  window: {from: 2000-01-01, to: 2020-12-31}
  match_signal: true
  ties: middle
  tails: robust
active:
  reference: gldas
  window: {from: 2000-01-01, to: 2020-12-31}
  match_signal: true
  noise: slope  # rescaled / original has no bound as saturation nears 0
  ties: middle
  tails: robust
