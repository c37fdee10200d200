# Today's kind of record: every sensor of a period, weighted by its error from triple collocation.
method: weighted
by_month: true  # frost that goes unflagged makes errors seasonal
amplitude_error: true
scaling: {noise: slope, ties: middle, tails: robust}
