"""The protocol's scores of matched series: each kind of series, in each season or subset."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from factory.core.arrays import Array, Bool, Float32, Float64
from factory.core.calendar import day_of_year_index, month_index
from factory.core.series import Advisory
from factory.methods import anomalies, effective_samples
from factory.methods.scores import Bootstrap, Ranked, Scores, jackknife, score
from factory.methods.temporal_matching import binned_means, packed
from factory.spec.validation import Validation
from factory.validation.matching import Matched, by_date
from factory.validation.results import Column, Key, Status, Subset, headline_keys

_SEASONS = ("DJF", "MAM", "JJA", "SON")
_NEED_ONE_UNIT = {"bias", "mae", "mpe", "rmsd", "ubrmsd", "nrmsd_mean", "nrmsd_sd"}
_NEED_A_ZERO = {"mpe", "nrmsd_mean"}


@dataclass(frozen=True)
class _Series:
    """One kind of series of a data set, its reference and the third record, ready to be scored."""

    x: Ranked
    y: Ranked
    z: Float32 | None
    present: Bool


class Agreement:
    """The scores of one pair's matched series, after the protocol's scaling."""

    def __init__(self, matched: Matched, days: range, protocol: Validation, same_units: bool):
        self.matched, self.days, self.protocol = matched, days, protocol
        self._same_units, self._x, self._y = same_units, matched.x, matched.y
        self._prepared: dict[str, _Series] = {}
        self._independent_shares: dict[str, Float64] = {}
        if protocol.scaling == "mean_std":
            self._x = anomalies.to_mean_and_spread(matched.x, matched.y)
        elif protocol.scaling == "index":
            self._x, self._y = anomalies.to_indices(matched.x, matched.y)

    def by_season(self) -> Iterator[tuple[Key, Column]]:
        for kind in dict.fromkeys(self.protocol.series):
            for season in dict.fromkeys(self.protocol.seasons):
                for metric, column in self._columns(kind, self._used(kind, season)).items():
                    yield Key(kind, season, metric), column

    def by_advisory(self, names: Sequence[str]) -> Iterator[tuple[tuple[Subset, Key], Column]]:
        """The headline scores of the values with each advisory flag, and of those without it."""
        keys, bits = headline_keys(self.protocol), np.nan_to_num(self.matched.advisory).astype("i2")
        for subset in (Subset(name, flagged) for name in names for flagged in (True, False)):
            among = (bits & Advisory[subset.advisory.upper()] != 0) == subset.flagged
            for kind, season in dict.fromkeys(key[:2] for key in keys):
                for metric, column in self._columns(kind, self._used(kind, season) & among).items():
                    if (key := Key(kind, season, metric)) in keys:
                        yield (subset, key), column

    def jackknifed(self, key: Key) -> Float64:
        """A score of the pairs as (1 + blocks, locations); NaN where the protocol gives none."""
        series, used = self._series(key.series), self._used(key.series, key.season)
        scores = jackknife(series.x, series.y, used, self.protocol.intervals.blocks)
        scores["rmsd_volumetric"] = scores["rmsd"] * anomalies.dynamic_range(self.matched.y)
        has_unit = key.metric not in _NEED_ONE_UNIT or self._is_comparable(key.series)
        enough = used.sum(axis=1) >= self.protocol.min_samples
        return np.where(enough & has_unit, scores[key.metric], np.nan)

    def _series(self, kind: str) -> _Series:
        if kind not in self._prepared:
            time, third = self.matched.time, self.matched.z
            x, y = (_of_kind(kind, v, time, self.days, self.protocol) for v in (self._x, self._y))
            z = None if third is None else _of_kind(kind, third, time, self.days, self.protocol)
            self._prepared[kind] = _Series(Ranked.of(x), Ranked.of(y), z, np.isfinite(x + y))
        return self._prepared[kind]

    def _used(self, kind: str, season: str) -> Bool:
        present = self._series(kind).present
        return present if season == "all" else present & (self._season == _SEASONS.index(season))

    @cached_property
    def _season(self) -> Array:
        return by_date(lambda days: (month_index(days) + 1) % 12 // 3, self.matched.time, self.days)

    def _is_comparable(self, kind: str) -> bool:
        standardised = kind == "moving_anomaly" and self.protocol.anomalies.standardise
        return self._same_units or standardised or self.protocol.scaling != "none"

    def _independent_share(self, kind: str) -> Float64:
        if kind not in self._independent_shares:
            series, time = self._series(kind), self.matched.time
            day = np.fmax(time - self.days.start, 0).astype(np.int64)
            memories = [
                effective_samples.memory_days(binned_means(day, own.values, len(self.days), 1))
                for own in (series.x, series.y)
            ]
            spacing = effective_samples.median_spacing(time)
            share = effective_samples.independent_share(np.array(memories), spacing)
            self._independent_shares[kind] = share
        return self._independent_shares[kind]

    def _columns(self, kind: str, used: Bool) -> dict[str, Column]:
        protocol, series = self.protocol, self._series(kind)
        bootstrap = Bootstrap(**protocol.intervals.model_dump())
        scores = score(series.x, series.y, series.z, used, bootstrap)
        _allow_for_memory(scores, scores.pairs * self._independent_share(kind), bootstrap.level)
        if protocol.scaling == "index" and kind == "raw":
            _add_volumetric(scores, anomalies.dynamic_range(self.matched.y))
        has_a_zero = kind == "raw" and protocol.scaling != "index"
        columns = _with_status(scores, self.matched.status, protocol, self._is_comparable(kind))
        return {name: own for name, own in columns if has_a_zero or name not in _NEED_A_ZERO}


def _allow_for_memory(scores: Scores, effective_n: Float64, level: float) -> None:
    """Adds the p-values, and widens each interval that is narrower than the effective size allows.

    The bootstrap alone runs narrow where the memory outlasts a block.
    """
    scores.values["effective_n"] = effective_n
    for name in ("pearson", "spearman"):
        r = scores.values[f"{name}_r"]
        scores.values[f"{name}_p"] = effective_samples.p_value(r, effective_n)
    if scores.bounds:
        for name, ends in effective_samples.intervals(scores.values, effective_n, level).items():
            both = scores.bounds[name]
            widest = np.array([np.fmin(both[0], ends[0]), np.fmax(both[1], ends[1])])
            scores.bounds[name] = np.where(np.isnan(both), np.nan, widest)


def _of_kind(
    kind: str, values: Float32, time: Float64, days: range, protocol: Validation
) -> Float32:
    how = protocol.anomalies
    if kind == "climatology_anomaly":
        day_of_year = by_date(day_of_year_index, time, days)
        return anomalies.climatology_anomaly(values, day_of_year, how.climatology_days)
    if kind == "moving_anomaly":
        present, anomaly = ~np.isnan(values), np.full_like(values, np.nan)
        front, when = packed(present, values, time)
        window = how.moving_days, how.min_samples
        found = anomalies.moving_anomaly(front, when, *window, how.standardise)
        anomaly[present] = found[~np.isnan(front)]
        return anomaly
    return values


def _add_volumetric(scores: Scores, dynamic_range: Float64) -> None:
    for table in (scores.values, scores.bounds):
        if "rmsd" in table:
            table["rmsd_volumetric"] = table["rmsd"] * dynamic_range


def _with_status(
    scores: Scores, status: Array, protocol: Validation, comparable: bool
) -> Iterator[tuple[str, Column]]:
    r = scores.values["pearson_r"]
    p = effective_samples.p_value(r, scores.pairs)  # H14's screen takes the pairs as independent
    for metric, value in scores.values.items():
        collocated = scores.triplets if metric.startswith("tc_") else None
        count = collocated.count if collocated else scores.pairs
        reasons: dict[Status, Array | bool] = {
            Status.TOO_FEW: count < (protocol.min_triplets if collocated else protocol.min_samples),
            Status.CONSTANT: np.isnan(r) & ~np.isfinite(value),
            Status.UNITS_DIFFER: metric in _NEED_ONE_UNIT and not comparable,
        }
        if protocol.significance:
            reasons[Status.NOT_SIGNIFICANT] = ~(p < protocol.significance)
        if collocated:
            reasons[Status.NEGATIVE_VARIANCE] = np.isnan(value)
            reasons[Status.ANTICORRELATED] = collocated.covariance.min(axis=(1, 2)) < 0
        yield metric, Column.of(value, count, status, reasons, scores.bounds.get(metric))
