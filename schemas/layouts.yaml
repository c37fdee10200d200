# What each version of the official files holds. A file of no known producer and version is held to
# the last layout, and a build's files to the product spec of its recipe.
# `codes` gives the bits that a variable may have set, or for v02 the values that it may take.
- label: C3S dekadal and monthly means
  applies: {name: '^C3S-.*-(DEKADAL|MONTHLY)-'}
  stamp: extended_stamp
  variables:
    sm: {holds: sm, dtype: float32, fill: -9999}
    nobs: {holds: count, dtype: int16, fill: -1}
    sensor: {holds: sensor, dtype: [int16, int32], fill: 0}
    freqbandID: {holds: band, dtype: int16, fill: 0}
  codes: {sensor: 131071, band: 511}

- label: C3S daily
  applies: {name: '^C3S-'}
  stamp: either_stamp
  variables:
    sm: &number {holds: sm, dtype: float32, fill: -9999}
    sm_uncertainty: &noise {holds: noise, dtype: float32, fill: -9999}
    t0: &time {holds: time, dtype: float64, fill: -9999}
    flag: {holds: flag, dtype: [int8, int16], fill: [127, -9999]}
    sensor: {holds: sensor, dtype: [int16, int32], fill: [0, null]}
    freqbandID: &band {holds: band, dtype: int16, fill: [0, null]}
    dnflag: &daylight {holds: daylight, dtype: int8, fill: [0, null]}
    mode: &mode {holds: mode, dtype: int8, fill: [0, null]}
  codes: &modern {flag: 127, sensor: 131071, band: 511, daylight: 3, mode: 3}
  advisory_flags: 64

- label: ESA CCI v02
  applies: {project: European Space Agency, versions: [2, 2]}
  variables:
    sm: {holds: sm, dtype: int16, fill: -9999}
    sm_uncertainty: {holds: noise, dtype: int16, fill: -9999}
    t0: *time
    flag: {holds: flag, dtype: int8, fill: 127}
    sensor: {holds: sensor, dtype: int8, fill: 127}
    freqband: {holds: band, dtype: int8, fill: 127}
    dnflag: {holds: daylight, dtype: int8, fill: 127}
    mode: {holds: mode, dtype: int8, fill: 127}
  codes:
    flag: [0, 1, 2, 3]
    sensor: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 17, 18]
    band: [5, 6, 7, 10, 19]
    daylight: [100, 110]
    mode: [65, 68]

- label: ESA CCI v03 to v04
  applies: {project: European Space Agency, versions: [3, 4]}
  variables: &v03
    sm: *number
    sm_uncertainty: *noise
    t0: *time
    flag: {holds: flag, dtype: int8, fill: 127}
    sensor: {holds: sensor, dtype: int16, fill: 0}
    freqbandID: *band
    dnflag: *daylight
    mode: *mode
  codes: &early {flag: 63, sensor: 32767, band: 511, daylight: 3, mode: 3}

- label: ESA CCI v05 to v06
  applies: {project: European Space Agency, versions: [5, 6]}
  variables: *v03
  codes: *early
  masked: true  # by the v05.2 land and rainforest masks

- label: ESA CCI v07
  applies: {project: European Space Agency, versions: [7, 7]}
  variables:
    <<: *v03
    flag: {holds: flag, dtype: int16, fill: 127}
    sensor: &sensor {holds: sensor, dtype: int32, fill: [0, null]}
  codes: *modern
  advisory_flags: 64

- label: ESA CCI v08 and later
  applies: {}
  variables:
    <<: *v03
    flag: {holds: flag, dtype: int16, fill: -9999}
    sensor: *sensor
  codes: *modern
  advisory_flags: 64
