"""Two data sets, and perhaps a third, at the times of the one under test."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from factory.core.arrays import Array, Float32, Float64, Int64, UInt8
from factory.core.calendar import NOON
from factory.methods.temporal_matching import packed, padded
from factory.validation.datasets import Pair, Study
from factory.validation.places import Sites
from factory.validation.reading import ADVISORY, MASK, DatasetAtSites
from factory.validation.results import Status

MATCHED = "matched"


@dataclass(frozen=True)
class Observed:
    """A data set's valid observations as (sites, times), NaN where masked and at the rows' ends."""

    time: Float64
    sm: Float32
    found: Int64
    removed: Mapping[str, int]

    @cached_property
    def days(self) -> range:
        first, last = np.fmin.reduce(self.time, None), np.fmax.reduce(self.time, None)
        return range(1) if np.isnan(first) else range(int(np.floor(first)), int(last) + 2)


@dataclass(frozen=True)
class Matched:
    """Collocated series, the pairs at the front of each row. The third record may have gaps."""

    time: Float64
    x: Float32
    y: Float32
    z: Float32 | None
    status: UInt8
    funnel: Counter[tuple[str, str]] = field(default_factory=Counter)
    advisory: Float32 = field(default_factory=lambda: np.zeros((1, 1), np.float32))


def by_date(function: Callable[[Array], Int64], time: Float64, days: range) -> Int64:
    """A calendar function of many times, by a table. A gap counts as the first day."""
    table = function(np.arange(days.start, days.stop))
    return table[np.fmax(time - days.start, 0).astype(np.int64)]


def observed(name: str, reads: Mapping[str, DatasetAtSites], study: Study) -> Observed:
    """A data set's observations at its sites, with the protocol's masks applied."""
    observations = reads[name].observations
    time, sm = padded(observations, reads[name].distance_km.size)
    found = np.count_nonzero(~np.isnan(sm), axis=1)
    removed = {"repeated time": int(np.isfinite(observations.sm).sum() - found.sum())}
    for reason, mask in study.protocol.masks.items():
        source = reads[mask.dataset or name]
        if reason in source.dataset.masks:
            masked = (source.at(time, MASK.format(reason)) > 0) & ~np.isnan(sm)
            removed[f"masked: {reason}"], sm[masked] = int(masked.sum()), np.nan
    return Observed(time, sm, found, removed)


def match(pair: Pair, lead: Observed, reads: Mapping[str, DatasetAtSites], sites: Sites) -> Matched:
    """The reference and the third record, collocated with the observations under test."""
    own, reference = reads[pair.dataset], reads[pair.reference]
    y = reference.at(lead.time)
    kept, both = ~np.isnan(lead.sm), np.isfinite(lead.sm + y)
    valid = reference.observations.point[np.isfinite(reference.observations.sm)]
    available = np.bincount(valid, minlength=sites.lat.size)
    reasons = {
        Status.NO_NEIGHBOUR: np.isnan(own.distance_km + reference.distance_km),
        Status.NO_OBSERVATIONS: (lead.found == 0) | (available == 0),
        Status.ALL_MASKED: ~kept.any(axis=1),
        Status.NO_MATCH: ~both.any(axis=1),
    }
    codes: list[Any] = [sites.status, *map(np.uint8, reasons)]
    status = np.select([sites.status > 0, *reasons.values()], codes)
    fates = {
        **own.counts.dropped,
        **lead.removed,
        "no reference there within the time window": int(kept.sum() - both.sum()),
        MATCHED: int(both.sum()),
    }
    funnel = Counter({("dataset", fate): count for fate, count in fates.items()})
    funnel.update({("reference", fate): count for fate, count in reference.counts.dropped.items()})
    funnel["reference", "valid"] = int(available.sum())
    time, x, y = packed(both, lead.time, lead.sm, y)
    z = reads[pair.third].at(time) if pair.third else None
    matched = Matched(time, x, y, z, status, funnel)
    return replace(matched, advisory=own.at(time, ADVISORY)) if own.dataset.advisories else matched


def on_common_days(first: Matched, second: Matched, days: range) -> tuple[Matched, Matched]:
    """Two data sets' pairs on the days that both have: each day's pair nearest to 00:00 UTC."""
    one, other = _daily_pairs(first, days), _daily_pairs(second, days)
    common = np.isfinite(one[0] + other[0])
    time = np.tile(np.arange(days.start, days.stop, dtype=float), (len(common), 1))
    time, x, y, other_x, other_y = packed(common, time, *one, *other)
    status = first.status
    return Matched(time, x, y, None, status), Matched(time, other_x, other_y, None, status)


def _daily_pairs(matched: Matched, days: range) -> Float32:
    """The data set's and the reference's values, as (2, sites, days)."""
    day = np.floor(matched.time + NOON)
    row, column = np.nonzero((day >= days.start) & (day < days.stop))
    nearest_first = np.argsort(abs(matched.time - day)[row, column], kind="stable")
    row, column = row[nearest_first], column[nearest_first]
    place = row * len(days) + (day[row, column] - days.start).astype(np.int64)
    place, chosen = np.unique(place, return_index=True)
    daily = np.full((2, len(day) * len(days)), np.nan, np.float32)
    daily[:, place] = [values[row[chosen], column[chosen]] for values in (matched.x, matched.y)]
    return daily.reshape(2, len(day), len(days))
