# What every recipe starts from.

# The official frequency bits; the digits are tenths of a GHz.
bands: {L14: 1, C53: 2, C66: 4, C68: 8, C69: 16, C73: 32, X107: 64, K194: 128, MODEL: 256}
