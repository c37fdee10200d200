passive:
  - {from: 2002-06-19, to: 2025-12-31, use: [smap, amsr2, amsre]}
active:
  - {from: 2007-01-01, to: 2025-12-31, use: [ascat]}
