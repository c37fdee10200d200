"""From a sensor's files to its observations. `reading.read_observations` is the one way in."""
