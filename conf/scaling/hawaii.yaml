smos:
  reference: smap
  window: {from: 2017-01-01, to: 2018-12-31}
  ties: middle
  tails: robust
passive:
  reference: gldas
  window: {from: 2017-01-01, to: 2018-12-31}
  ties: middle
  tails: robust
active:
  reference: gldas
  window: {from: 2017-01-01, to: 2018-12-31}
  ties: middle  # 13 % of ASCAT's values here are 0
  tails: robust
  noise: slope  # rescaled / original has no bound as saturation nears 0
