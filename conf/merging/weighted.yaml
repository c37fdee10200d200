# Today's kind of record: every sensor of a period, weighted by its error from triple collocation.
method: weighted
amplitude_error: true
scaling: {noise: slope, ties: middle, tails: robust}
