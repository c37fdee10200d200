# CECR 9.2: radiometers to AMSR-E, scatterometers to ASCAT, then both records to the model.
tmi:
  reference: amsre
  window: {from: 2002-07-01, to: 2008-12-31}
ssmi:
  reference: amsre
  window: {from: 2002-07-01, to: 2007-12-31}
  seasonality_days: 31
smmr:
  reference: [amsre, tmi, ssmi]
  pairing: distribution
  window: {from: 1978-11-01, to: 1987-08-31}
  reference_window: {from: 1987-09-01, to: 2012-12-31}
ers:
  reference: ascat
  pairing: distribution
  window: {from: 1991-07-01, to: 2007-05-31}
  reference_window: {from: 2007-01-01, to: 2012-12-31}
passive:
  reference: gldas
  window: {from: 2000-01-01, to: 2012-12-31}
active:
  reference: gldas
  window: {from: 2000-01-01, to: 2012-12-31}
  noise: slope  # rescaled / original has no bound as saturation nears 0
