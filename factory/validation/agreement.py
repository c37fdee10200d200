"""The protocol's scores of matched series: each kind of series, in each season."""

from collections.abc import Iterator

import numpy as np

from factory.core.arrays import Array, Float32, Float64
from factory.core.calendar import day_of_year_index, month_index
from factory.methods import anomalies
from factory.methods.scores import Bootstrap, Ranked, Scores, score
from factory.methods.temporal_matching import packed
from factory.spec.validation import SeriesKind, Validation
from factory.validation.matching import Matched, by_date
from factory.validation.results import Column, Key, Status

_SEASONS = ("DJF", "MAM", "JJA", "SON")
_NEED_ONE_UNIT = {"bias", "mae", "mpe", "rmsd", "ubrmsd", "nrmsd_mean", "nrmsd_sd"}
_NEED_A_ZERO = {"mpe", "nrmsd_mean"}


def agreement(
    matched: Matched, days: range, protocol: Validation, same_units: bool
) -> Iterator[tuple[Key, Column]]:
    x, y, time = matched.x, matched.y, matched.time
    if protocol.scaling == "mean_std":
        x = anomalies.to_mean_and_spread(x, y)
    elif protocol.scaling == "index":
        x, y = anomalies.to_indices(x, y)
    bootstrap = Bootstrap(**protocol.intervals.model_dump())
    season = by_date(_season, time, days) if protocol.seasons != ("all",) else None
    for kind in dict.fromkeys(protocol.series):
        first, second = (Ranked.of(_series(kind, v, time, days, protocol)) for v in (x, y))
        third = None if matched.z is None else _series(kind, matched.z, time, days, protocol)
        present = np.isfinite(first.values + second.values)
        standardised = kind == "moving_anomaly" and protocol.anomalies.standardise
        comparable = same_units or standardised or protocol.scaling != "none"
        for name in dict.fromkeys(protocol.seasons):
            used = present if name == "all" else present & (season == _SEASONS.index(name))
            scores = score(first, second, third, used, bootstrap)
            if protocol.scaling == "index" and kind == "raw":
                _add_volumetric(scores, anomalies.dynamic_range(matched.y))
            for metric, column in _columns(scores, matched.status, protocol, comparable):
                if metric not in _NEED_A_ZERO or (kind == "raw" and protocol.scaling != "index"):
                    yield Key(kind, name, metric), column


def _season(days: Array) -> Array:
    return (month_index(days) + 1) % 12 // 3


def _series(
    kind: SeriesKind, values: Float32, time: Float64, days: range, protocol: Validation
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


def _columns(
    scores: Scores, status: Array, protocol: Validation, comparable: bool
) -> Iterator[tuple[str, Column]]:
    r, p = scores.values["pearson_r"], scores.values["pearson_p"]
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
