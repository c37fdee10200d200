smos:
  reference: smap
  window: {from: 2017-01-01, to: 2018-12-31}
passive:
  reference: gldas
  window: {from: 2017-01-01, to: 2018-12-31}
active:
  reference: gldas
  window: {from: 2017-01-01, to: 2018-12-31}
  noise: slope  # rescaled / original has no bound as saturation nears 0
