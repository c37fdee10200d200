# Weighted merging uses every sensor of a row; the order matters only to merging=classic.
passive:
  - {from: 1978-11-01, to: 1987-08-31, use: [smmr]}
  - {from: 1987-09-01, to: 1997-12-31, use: [ssmi]}
  - {from: 1998-01-01, to: 2002-06-30, latitudes: [40, 90], use: [ssmi]}
  - {from: 1998-01-01, to: 2002-06-30, latitudes: [-40, 40], use: [tmi, ssmi]}
  - {from: 1998-01-01, to: 2002-06-30, latitudes: [-90, -40], use: [ssmi]}
  - {from: 2002-07-01, to: 2020-12-31, use: [smap, amsre, amsr2, smos]}
active:
  - {from: 1991-07-01, to: 2006-12-31, use: [ers]}
  - {from: 2007-01-01, to: 2020-12-31, use: [ascat]}
radiometers:  # no product: the bridge between the two scatterometers
  - {from: 1991-07-01, to: 2002-06-30, use: [ssmi]}
  - {from: 2002-07-01, to: 2011-10-03, use: [amsre]}
