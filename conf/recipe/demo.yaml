# cci_v1 on simulated inputs, over the coast of Portugal on both sides of 40 N.
defaults:
  - cci_v1
  - /simulation: cci_v1
  - _self_

domain: [-9.5, 38.5, -6.5, 41.0]
sensors:
  amsre:  # the band is chosen by a monthly map, as in the SVR
    variables: {rfi: {name: rfi_count, file: amsre/rfi_monthly.nc, by: month}}
daily_files:  # both sides of each period boundary, and one whole month
  - {from: 1978-11-01, to: 1978-11-03}
  - {from: 1987-08-29, to: 1987-09-03}
  - {from: 1991-06-28, to: 1991-07-03}
  - {from: 1991-08-02, to: 1991-08-07}
  - {from: 1997-12-29, to: 1998-01-03}
  - {from: 2002-06-28, to: 2002-07-03}
  - {from: 2006-12-29, to: 2007-01-31}
  - {from: 2011-10-01, to: 2011-10-06}
  - {from: 2012-12-29, to: 2012-12-31}
