# The test matrices of the ESA CCI Soil Moisture System Verification Report (2013), in our words.
# A row's id is SVR-<table>.<its place in `rows`>. `check` names a function of the conformance
# layer, `with` gives that its arguments, and `sensors` are matched by name.

# What each kind of check asks, where a row does not say.
criteria:
  checksums: Input files are whole, by the provider's checksum or else by the manifest's.
  resolution: Ingested data lie on the recipe's grid, by default of 0.25 degree.
  series_order: Ingested data form one ordered time series for each pixel.
  readable: The ingested series can be read back, and are not empty.
  time_span: The series span the input's days, and stay within the sensor's period.
  conversion: The series repeat the values of the source files.
  sensor_code: Every record carries the sensor's code.
  frozen: Frozen soil is flagged.
  clean_flag: Every value in range has a clean flag.
  overpass: Only descending passes are used, and they are marked so.
  direction: The orbit direction is copied from the source.
  band: Every record carries the right frequency band.
  band_choice: The interference map decides between C and X band, month by month.
  valid_range: Values of 0 or less, or above 100 %, are flagged.
  selection: Exactly the observations that pass the rules go on as valid.
  original_time: Each record keeps the time of its observation.
  nearest: Each pixel takes the nearest source location.
  radius: No neighbour is farther than 130 % of the pixel width.
  no_neighbour: A pixel without a neighbour stays empty, and is counted.
  cell_based: The resampled data are stored by 5 degree cell.
  period: Only the sensors that the table allows appear, with no shift in time.

# The kinds of check that a recipe's other sensors get, against their own declarations.
other_sensors:
  [checksums, series_order, readable, time_span, conversion, sensor_code, frozen, overpass,
   direction, band, valid_range, selection, original_time, nearest, radius, no_neighbour, cell_based]
own_criteria:
  overpass: Only the declared passes are used.
  valid_range: Values outside the declared or the physical range are flagged.
  radius: No neighbour is farther than the declared radius.

tables:
  - number: 2
    title: Pre-processing of swaths
    sensors: [AMSR-E, TMI]
    rows:
      - {check: checksums, with: {provider: true}}
      - {check: resolution}
      - {check: series_order}
      - {check: readable}
      - {check: time_span}
      - {check: conversion}
  - number: 3
    title: Pre-processing of daily grids
    sensors: [SMMR, SSM/I]
    rows: [{check: resolution}, {check: series_order}, {check: time_span}, {check: readable}]
  - number: 5
    title: AMSR-E
    sensors: [AMSR-E]
    rows:
      - {check: sensor_code, with: {bit: 8}}
      - &cold
        check: frozen
        with: {when: {variable: temperature, below: 273.15}}
        criterion: A surface below 0 C is flagged as frozen.
      - &descending {check: overpass, with: {direction: descending}}
      - {check: band, with: {letters: CX}}
      - &percent {check: valid_range, with: {limits: {above: 0, at_most: 1}}}
      - {check: band_choice}
      - {check: selection}
      - {check: original_time}
  - number: 6
    title: TMI
    sensors: [TMI]
    rows:
      - {check: sensor_code, with: {bit: 4}}
      - *cold
      - check: overpass
        with: {direction: descending, night: true}
        criterion: Only night passes are used, and they are marked as descending.
      - {check: band, with: {letters: X}}
      - *percent
      - {check: selection}
      - {check: original_time}
  - number: 7
    title: SSM/I
    sensors: [SSM/I]
    rows:
      - {check: sensor_code, with: {bit: 2}}
      - {check: clean_flag}
      - *descending
      - {check: band, with: {letters: K}}
      - *percent
      - {check: selection}
      - {check: original_time}
  - number: 8
    title: SMMR
    sensors: [SMMR]
    rows:
      - {check: sensor_code, with: {bit: 1}}
      - {check: clean_flag}
      - {check: direction}
      - {check: band, with: {letters: C}}
      - *percent
      - {check: selection}
      - {check: original_time}
  - number: 9
    title: AMI-WS
    sensors: [AMI-WS]
    rows:
      - {check: sensor_code, with: {bit: 128}}
      - check: frozen
        with: {when: {variable: frozen_probability, above: 50}}
        criterion: Where the advisory flag says frozen, so does the record.
      - {check: direction}
      - {check: band, with: {letters: C}}
      - {check: selection}
      - {check: original_time}
  - number: 10
    title: ASCAT
    sensors: [ASCAT]
    rows:
      - {check: sensor_code, with: {bit: 256}}
      - check: frozen
        with: {when: {variable: surface_state, one_of: [2]}}
        criterion: A surface state of 2 is flagged as frozen.
      - {check: direction}
      - {check: band, with: {letters: C}}
      - {check: selection}
      - {check: original_time}
  - number: 12
    title: Spatial resampling of swaths
    sensors: [AMSR-E, TMI]
    rows: &spatial
      - {check: nearest}
      - {check: radius, with: {pixels: 1.3}}
      - {check: no_neighbour}
      - {check: cell_based}
  - {number: 13, title: Spatial resampling of scatterometers, sensors: [AMI-WS, ASCAT], rows: *spatial}
  - {number: 14, title: Spatial resampling of SMMR, sensors: [SMMR], rows: *spatial}
  - {number: 15, title: Spatial resampling of SSM/I, sensors: [SSM/I], rows: *spatial}
  - number: 16
    title: Surface state
    sensors: [AMI-WS, ASCAT]
    rows:
      - {check: frozen, criterion: Each pixel takes the frozen state of its nearest scatterometer location.}
  - number: 18
    title: Temporal resampling
    rows:
      - check: selection
        sensors: every
        criterion: Each day takes the valid observation nearest 00:00 UTC, within 12 hours.
      - {check: midnight, criterion: "The daily series are stamped 00:00 UTC, without a shift."}
      - {check: kept_time, sensors: every, criterion: The daily series keep the original times.}
  - number: 20
    title: Decomposition
    rows:
      - {check: anomalies, criterion: The stored knots are those of the anomalies.}
      - {check: seasonality, criterion: The stored seasonalities are the means by day of the year.}
  - number: 21
    title: Reconstruction
    rows:
      - check: rescaled
        with: {seasonal_only: true}
        criterion: Rescaled anomalies are added to the seasonality of the reference.
  - number: 22
    title: Scaling parameters
    rows:
      - {check: parameters_stored, criterion: Every scaling has its parameters stored for every cell.}
      - {check: fitted_sample, criterion: "They are fitted within the window, on pairs within 12 hours where pairs are asked for."}
      - {check: parameter_fields, criterion: "They hold slopes, intercepts and the knots of both records."}
      - {check: segments, criterion: "The segments join the knots, and the report's worked example comes out."}
  - number: 23
    title: Rescaling
    rows:
      - {check: rescaled, criterion: Values and noise follow the stored curves.}
  - number: 25
    title: Merging
    rows:
      - {check: merged, criterion: Each merged record is what its table makes of its sensors.}
  - number: 26
    title: Extraction
    rows:
      - {check: extracted, criterion: Each product spans exactly the days asked for.}
  - number: 28
    title: Blending
    rows:
      - check: period
        with: {days: {from: 1978-11-01, to: 1987-08-31}, use: [SMMR]}
        criterion: November 1978 to August 1987 holds SMMR alone.
      - check: period
        with: {days: {from: 1987-09-01, to: 1991-06-30}, use: [SSM/I]}
        criterion: September 1987 to June 1991 holds SSM/I alone.
      - check: period
        with: {days: {from: 1991-07-01, to: 1997-12-31}, use: [SSM/I, AMI-WS]}
        criterion: July 1991 to 1997 holds SSM/I and AMI-WS.
      - check: period
        with: {days: {from: 1998-01-01, to: 2002-06-30}, use: [SSM/I, AMI-WS], within_40_degrees: [TMI]}
        criterion: 1998 to June 2002 holds SSM/I and AMI-WS, and TMI between 40 S and 40 N.
      - check: period
        with: {days: {from: 2002-07-01, to: 2006-12-31}, use: [AMSR-E, AMI-WS]}
        criterion: July 2002 to 2006 holds AMSR-E and AMI-WS.
      - check: period
        with:
          days: {from: 2007-01-01, to: 2012-12-31}
          use: [AMSR-E, ASCAT, AMI-WS]
          until: {AMSR-E: 2011-10-03, AMI-WS: 2007-05-31}
        criterion: 2007 to 2012 holds ASCAT, AMSR-E until 3 October 2011, and AMI-WS in gaps until May 2007.
      - {check: masks, criterion: The sea and the rainforest are masked.}
      - {check: sensor_coverage, criterion: Each sensor reaches every pixel that the merging gives it.}
  - number: 30
    title: The model
    rows:
      - {check: cell_based, sensors: models, criterion: The model's series are stored by 5 degree cell.}
  - number: 31
    title: Optical depth
    rows:
      - {check: mean_map, with: {name: vod}, criterion: The map holds the mean vegetation optical depth.}
  - number: 32
    title: Correlation
    rows:
      - {check: correlation_map, criterion: The map holds R between the merged active and passive records.}
  - number: 33
    title: Porosity
    rows:
      - {check: mean_map, with: {name: porosity, at_most: 1}, criterion: The map holds the soil's porosity.}
  - number: 34
    title: Traceability of the chain
    rows:
      - {check: stage, with: {name: resample}, criterion: "Step 1, resampling, ran and accounts for every value."}
      - {check: stage, with: {name: scale_sensors}, criterion: "Step 2, rescaling of sensors, ran and accounts for every value."}
      - {check: stage, with: {name: merge}, criterion: "Step 3, merging, ran and accounts for every value."}
      - {check: stage, with: {name: scale_to_model}, criterion: "Step 4, rescaling to the model, ran and accounts for every value."}
      - {check: stage, with: {name: combine}, criterion: "Step 5, combining, ran and accounts for every value."}
  - number: 35
    title: Data flow
    rows:
      - {check: flow_in, with: {name: resample}, criterion: Resampling takes in each sensor's records.}
      - {check: flow_out, with: {name: resample}, criterion: Resampling gives daily series on the grid.}
      - {check: flow_in, with: {name: scale_sensors}, criterion: Rescaling takes in the resampled sensors.}
      - {check: flow_out, with: {name: scale_sensors}, criterion: Rescaling gives series in the reference's units.}
      - {check: flow_in, with: {name: merge}, criterion: Merging takes in the rescaled sensors.}
      - {check: flow_out, with: {name: merge}, criterion: Merging gives the active and the passive record.}
      - {check: flow_in, with: {name: scale_to_model}, criterion: The second rescaling takes in what is to be combined.}
      - {check: flow_out, with: {name: scale_to_model}, criterion: It gives series in the model's units.}
      - {check: flow_in, with: {name: combine}, criterion: Combining takes in the series scaled to the model.}
      - {check: flow_out, with: {name: combine}, criterion: Combining gives the final record.}
  - number: 37
    title: Record structure
    sensors: every
    rows:
      - {check: field, with: {name: offset, dtype: float32, limits: {at_least: -0.5, at_most: 0.5}}, criterion: "JD0: the observation's time, as days from JD."}
      - {check: field, with: {name: day, dtype: int32, limits: {at_least: 0}}, criterion: "JD: the day, counted from 1970."}
      - {check: field, with: {name: sm, dtype: float32, limits: {at_least: 0, at_most: 100}}, criterion: "SM: soil moisture."}
      - {check: field, with: {name: uncertainty, dtype: float32, limits: {at_least: 0}, optional: true}, criterion: "SM_NOISE: its noise, where one is stated."}
      - {check: field, with: {name: mode, dtype: int8, limits: {at_least: 0, at_most: 2}}, criterion: "DIR: the orbit direction."}
      - {check: field, with: {name: flag, dtype: uint8, limits: {at_most: 15}}, criterion: "FLAG: why a value is withheld."}
      - {check: field, with: {name: sensor, dtype: int32, limits: {above: 0}}, criterion: "SENSOR: the sensor's code."}
      - {check: field, with: {name: band, dtype: int16, limits: {above: 0}}, criterion: "freqband: the frequency band."}
