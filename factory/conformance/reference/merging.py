"""Merging one pixel: by priority, by zone and by weight. SVR 8.5 and 8.6."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from factory.conformance.reference.declared import Values, outer
from factory.conformance.reference.series import (
    FLOAT64,
    FROZEN,
    LOW_WEIGHT,
    UNRELIABLE,
    PixelSeries,
    Thresholds,
)

PASSIVE, ACTIVE, TRANSITION = 1, 2, 3

Admitted = tuple[PixelSeries, Values]
"""A series, and the days on which a table admits it."""


def by_priority(inputs: Sequence[Admitted], merged: PixelSeries) -> Counter[str]:
    """Fill a blank series with each day's first value. Frost ends the search as a value does."""
    dropped, decided = Counter[str](), np.zeros(merged.day.size, bool)
    for series, admitted in inputs:
        asked = admitted & ~decided
        merged.take_from(series, asked & series.present)
        merged.flag[asked] |= series.flag[asked]
        dropped["a better sensor has a value or saw frost"] += int(
            np.sum(admitted & decided & series.present)
        )
        decided |= asked & (series.present | series.frozen)
    merged.flag[merged.present] = 0
    return dropped


def blend(
    active: Admitted, passive: Admitted, zone: int, share_frozen: bool
) -> tuple[PixelSeries, Counter[str]]:
    """Each record comes with the days on which it has a sensor in operation."""
    (first, first_runs), (second, second_runs) = active, passive
    blended = PixelSeries.blank(first.day, outer([first.span, second.span]))
    uses_first, uses_second = (zone != PASSIVE) | ~second_runs, (zone != ACTIVE) | ~first_runs
    dropped = Counter[str]()
    for series, used in ((first, uses_first), (second, uses_second)):
        blended.take_from(series, used & series.present)
        blended.flag[used] |= series.flag[used]
        blended.flag[series.frozen & share_frozen] |= FROZEN
        dropped["the pixel takes the other record"] += int(np.sum(series.present & ~used))
    both = uses_first & first.present & uses_second & second.present
    blended.sm[both] = (first.sm[both] + second.sm[both]) / 2
    blended.offset[both] = (first.offset[both] + second.offset[both]) / 2
    blended.uncertainty[both] = np.sqrt(first.uncertainty**2 + second.uncertainty**2)[both] / 2
    blended.codes[:, both] = (first.codes | second.codes)[:, both]
    masked = blended.present & blended.frozen & share_frozen
    blended.sm[masked] = np.nan
    blended.flag[blended.present] = 0
    dropped.update(
        {"averaged with the other record": both.sum(), "the other record saw frost": masked.sum()}
    )
    return blended, dropped


def by_weight(
    inputs: Sequence[Admitted],
    weights: Sequence[Values],
    error_variances: Sequence[Values],
    amplitude_errors: Sequence[Values],
    frozen: Values,
    min_weight: float,
    merged: PixelSeries,
    thresholds: Thresholds,
) -> Counter[str]:
    """Fill a blank series with the weighted mean. Weights and variances run along the days."""
    if not inputs:
        return Counter()
    operating = np.array([admitted for _, admitted in inputs])
    weight, present = np.array(weights) * operating, np.array([s.present for s, _ in inputs])
    used, excluded = present & (weight > 0), present & operating & (weight == 0)
    for (series, admitted), own in zip(inputs, excluded, strict=True):
        merged.flag[admitted] |= series.flag[admitted]
        merged.flag[own] |= UNRELIABLE
    count, total = used.sum(axis=0), (weight * used).sum(axis=0)
    frozen = frozen & operating.any(axis=0)
    share = np.where(count > 0, total * operating.sum(axis=0) / weight.sum(axis=0), np.nan)
    light = thresholds.below(share, min_weight, FLOAT64) & ~frozen
    kept = (count > 0) & ~frozen & ~light

    def weighted_sum(values: Sequence[Values], power: int = 1) -> Values:
        return np.asarray(np.where(used, weight**power * np.array(values), 0).sum(axis=0)[kept])

    merged.sm[kept] = weighted_sum([series.sm for series, _ in inputs]) / total[kept]
    merged.offset[kept] = weighted_sum([series.offset for series, _ in inputs]) / total[kept]
    variance = weighted_sum(error_variances, 2) + weighted_sum(amplitude_errors) ** 2
    merged.uncertainty[kept] = np.sqrt(variance) / total[kept]
    for (series, _), own in zip(inputs, used, strict=True):
        merged.codes[:, own] |= series.codes[:, own]
    merged.flag[frozen] |= FROZEN
    merged.flag[light] |= LOW_WEIGHT
    merged.flag[kept] = 0
    return Counter(
        {
            "another sensor saw frost": count[frozen].sum(),
            "the sensor is unreliable there": excluded.sum(),
            "too little weight that day": count[light].sum(),
            "averaged with another sensor": (count[kept] - 1).sum(),
        }
    )
