"""Scaling that keeps a trend: by the signal, and through a transfer standard. CECR 6.3.4.

Matching distributions gives the source the reference's mean and spread. Both are wrong for a trend:
two eras need not have one mean, and a spread that is partly noise shrinks the signal. So the
reference's values are first moved to the mean and the spread that the source ought to get.
"""

from dataclasses import dataclass

import numpy as np

from factory.core.arrays import Float32, Float64, UInt8
from factory.core.calendar import day_of_year_index
from factory.methods.signal_ratio import SignalRatio, signal_ratio
from factory.methods.statistics import moments


@dataclass(frozen=True)
class Overlap:
    """A record and the bridge on the days when both observed, as (points, days)."""

    values: Float32
    bridge: Float32
    days: range


@dataclass(frozen=True)
class Transfer:
    """What carries a source into its reference's climatology, for each pixel.

    `signal_gain` is the reference's response to soil moisture over the source's. `era_offset` is
    how much wetter the reference would have been on the source's days than on its own.
    """

    signal_gain: Float64
    signal_basis: UInt8
    era_offset: Float64


def in_time(source: Float32, reference: Float32, days: range) -> Transfer:
    """The transfer between two paired blocks, whose days are the same."""
    found = _ratio(Overlap(reference, source, days))
    return Transfer(found.ratio, found.basis, np.zeros_like(found.ratio))


def through_bridge(source: Overlap, reference: Overlap) -> Transfer:
    """The transfer between two eras. Of the bridge it takes two means and two signal ratios."""
    own, other = _ratio(source), _ratio(reference)
    then, now = (moments(o.values, o.bridge).mean_y for o in (source, reference))
    with np.errstate(invalid="ignore", divide="ignore"):
        gain, offset = other.ratio / own.ratio, other.ratio * (then - now)
    return Transfer(gain, np.maximum(own.basis, other.basis), offset)


def _ratio(pairs: Overlap) -> SignalRatio:
    day_of_year = day_of_year_index(np.arange(pairs.days.start, pairs.days.stop))
    return signal_ratio(pairs.values, pairs.bridge, day_of_year[None])


def target(source: Float32, reference: Float32, transfer: Transfer) -> Float64:
    """The reference's values, moved by `era_offset`, with `signal_gain` x the source's spread."""
    x, y = moments(source, source), moments(reference, reference)
    with np.errstate(invalid="ignore", divide="ignore"):
        stretch = transfer.signal_gain * np.sqrt(x.variance_x / y.variance_x)
        spread = stretch[:, None] * (reference - y.mean_x[:, None])
    return np.asarray((y.mean_x + transfer.era_offset)[:, None] + spread)
