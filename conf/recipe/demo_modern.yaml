# cci_modern on simulated inputs with a drying trend, in the area of `demo`, and with its breaks
# adjusted. See docs/trends.md.
defaults:
  - cci_modern
  - /simulation: demo_modern
  - /validation: stability
  - _self_

domain: [-9.5, 38.5, -6.5, 41.0]
sample: 8
steps:
  combined:
    - method: adjust_breaks
      reference: era5_land
      keep_trend: true  # else a trend that the reference lacks would be taken for breaks
      test_variance: false  # sensors differ in their noise, which no adjustment can mend
      min_correlation: 0.3  # the early radiometers are noisy
daily_files:  # both sides of the changes that a bridge spans
  - {from: 1987-08-19, to: 1987-09-02}
  - {from: 2006-12-30, to: 2007-01-02}
  - {from: 2012-07-01, to: 2012-07-04}
sensors:  # a file for each year, where `demo` has one for each day or pass
  smmr: {source: {files: "smmr/{year}_{direction}.nc"}}
  tmi: {source: {layout: grid, files: "tmi/{year}.nc"}}
  amsre: {source: {layout: grid, files: "amsre/{year}_{direction}.nc"}}
  amsr2: {source: {files: "amsr2/{year}.nc"}}
validation:
  references: era5_land
  model: era5_land
