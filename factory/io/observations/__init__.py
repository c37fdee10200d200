"""The way from a sensor's files to its observations, through `reading.read_observations`."""
