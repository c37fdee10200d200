# `hawaii` for 2007 to 2020, from the same files. All is fitted on the two years that have the model.
defaults:
  - hawaii
  - override /periods: hawaii_long
  - _self_

merging:
  window: {from: 2017-01-01, to: 2018-12-31}
  scaling: {window: {from: 2017-01-01, to: 2018-12-31}}
