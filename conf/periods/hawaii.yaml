passive:
  - {from: 2017-01-01, to: 2018-12-31, use: [smap, smos]}
active:
  - {from: 2017-01-01, to: 2018-12-31, use: [ascat]}
