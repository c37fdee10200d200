"""Writers of daily files, time series, parameters, maps and pictures."""
