# Each radiometer is scaled to the model itself, so that none depends on another one being there.
amsre: &to_model {reference: gldas, noise: slope, ties: middle, tails: robust}
amsr2: *to_model
smap: *to_model
active: *to_model  # for merging=classic
