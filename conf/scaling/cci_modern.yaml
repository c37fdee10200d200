defaults: [cci_v1, _self_]

smos:
  reference: amsre
  window: {from: 2010-01-12, to: 2011-10-03}
amsr2:
  reference: amsre
  pairing: distribution
  window: {from: 2012-07-03, to: 2020-12-31}
  reference_window: {from: 2002-07-01, to: 2011-10-03}
smap:
  reference: amsr2
  window: {from: 2015-03-31, to: 2020-12-31}
