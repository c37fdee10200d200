# SMOS-IC version 105 as CATDS distributes it: a daily image of the morning passes.
defaults: [smos_ic, _self_]

source:
  layout: grid
  files: "**/SM_RE06_MIR_CDF3SA_{year}{month}{day}T000000_*_105_*.DBL.nc"
