"""The codes that all retrievals share."""

from collections.abc import Mapping
from enum import IntEnum, IntFlag

import numpy as np

from factory.core.arrays import Array

FREEZING_K = 273.15


class Withheld(IntFlag):
    """The reasons why a retrieval gives no value. The first four are the record's own bits."""

    FROZEN = 1
    DENSE_VEGETATION = 2
    NO_CONVERGENCE = 4
    OUT_OF_RANGE = 8
    INTERFERENCE = 16
    BAD_INPUT = 32
    NO_PARAMETERS = 64


class RetrievalAdvisory(IntFlag):
    """The warnings that may stand beside a retrieved value."""

    RAISED_TO_0 = 1
    LOWERED_TO_100 = 2
    WET_CORRECTION = 4
    FAR_OUT_OF_RANGE = 8
    LOW_SENSITIVITY = 16
    HIGH_NOISE = 32
    TOPOGRAPHY = 64
    WETLAND = 128
    ABOVE_POROSITY = 256
    OPTICAL_DEPTH_AT_0 = 512
    GAP_IN_RAIN = 1024
    FROST_NOT_RULED_OUT = 2048


class SurfaceState(IntEnum):
    UNKNOWN = 0
    UNFROZEN = 1
    FROZEN = 2
    MELTING = 3
    PERMANENT_ICE = 4


def bits(conditions: Mapping[Withheld, Array] | Mapping[RetrievalAdvisory, Array]) -> Array:
    """A flag variable in which each bit is set where its condition holds."""
    return np.asarray(sum(where * np.int16(bit) for bit, where in conditions.items()), np.int16)
