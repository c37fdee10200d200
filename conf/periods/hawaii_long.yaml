passive:
  - {from: 2010-01-12, to: 2018-12-31, use: [smap, smos]}
  - {from: 2019-01-01, to: 2020-12-31, use: [smap]}  # these SMOS files end in 2018
active:
  - {from: 2007-01-01, to: 2020-12-31, use: [ascat]}
