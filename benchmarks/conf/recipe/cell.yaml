# One full cell of 34 years from six time-series archives, which pynetcf can read too.
defaults:
  - /sensor@sensors.smmr: radiometer
  - /sensor@sensors.ssmi: radiometer
  - /sensor@sensors.amsre: radiometer
  - /sensor@sensors.ers: scatterometer
  - /sensor@sensors.ascat: scatterometer
  - /sensor@sensors.gldas: gldas
  - /merging: classic
  - /product@products.combined: combined
  - _self_

domain: [20, -25, 25, -20]
sensors:
  smmr: {name: SMMR, period: {to: 1987-08-31}, source: {files: "smmr/{cell}.nc"}}
  ssmi: {name: SSMI, period: {from: 1987-09-01, to: 2007-12-31}, source: {files: "ssmi/{cell}.nc"}}
  amsre: {name: AMSRE, period: {from: 2002-07-01}, source: {files: "amsre/{cell}.nc"}}
  ers: {name: ERS, period: {from: 1991-07-01, to: 2007-05-31}, source: {files: "ers/{cell}.nc"}}
  ascat: {name: ASCAT, period: {from: 2007-01-01}, source: {files: "ascat/{cell}.nc"}}
  gldas: {source: {files: "gldas/{cell}.nc"}}
periods:
  passive:
    - {from: 1978-11-01, to: 1987-08-31, use: [smmr]}
    - {from: 1987-09-01, to: 2002-06-30, use: [ssmi]}
    - {from: 2002-07-01, to: 2012-12-31, use: [amsre]}
  active:
    - {from: 1991-07-01, to: 2006-12-31, use: [ers]}
    - {from: 2007-01-01, to: 2012-12-31, use: [ascat, ers]}
scaling:
  smmr: {reference: amsre, pairing: distribution}
  ssmi: {reference: amsre}
  ers: {reference: ascat, pairing: distribution}
  passive: {reference: gldas}
  active: {reference: gldas}
merging: {vod_threshold: 0.45}
maps:
  vod: {sensor: amsre, variable: vod, long_name: Mean vegetation optical depth}
validation:
  evaluate: amsre
  references: ascat
  scaling: mean_std
  series: [raw]
  seasons: [all]
  intervals: {resamples: 0}
# The scatterometers are quiet enough to stay off 0 and 100, where pytesmo treats ties otherwise.
simulation:
  seed: 1
  sensors:
    smmr: {passes: {descending: 0.0}, revisit: 0.3, offset: 0.09, gain: 0.7, noise: 0.012, vegetation_effect: 2.8}
    ssmi: {passes: {descending: 6.5}, revisit: 0.7, offset: 0.16, gain: 0.65, noise: 0.011, vegetation_effect: 3.2}
    amsre: {passes: {descending: 1.5}, revisit: 0.6, offset: 0.04, gain: 1.1, noise: 0.012, vegetation_effect: 3.2}
    ers: {passes: {descending: 10.5, ascending: 22.5}, revisit: 0.17, offset: 0.15, gain: 0.7, noise: 0.06}
    ascat: {passes: {descending: 9.5, ascending: 21.5}, revisit: 0.45, offset: 0.05, gain: 0.85, noise: 0.06}
    gldas: {offset: 0.07, gain: 0.7, noise: 0.015}
