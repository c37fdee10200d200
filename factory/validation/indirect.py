"""Scores that need no coincident reference: the transfer standard and the R-metric. CECR 6.3."""

from collections.abc import Iterator, Mapping

import numpy as np

from factory.core.arrays import Array, Float64
from factory.methods.rmetric import r_metric
from factory.methods.seasonality import on_days, seasonality
from factory.methods.statistics import moments
from factory.methods.temporal_matching import binned_means, daily_sums
from factory.spec.validation import RMetric, Validation
from factory.validation.matching import Observed
from factory.validation.reading import DatasetAtSites
from factory.validation.results import Column, Key, Reasons, Status


def transfer_bias(
    sides: tuple[Observed, Observed],
    model: DatasetAtSites,
    status: Array,
    least: int,
    same_units: bool,
) -> tuple[Key, Column]:
    """The bias through the model A: mean(O - A) - mean(P - A), each at its own times."""
    own, other = (moments(side.sm, model.at(side.time)) for side in sides)
    value = (own.mean_x - own.mean_y) - (other.mean_x - other.mean_y)
    count = np.minimum(own.count, other.count)
    status = np.where(status == Status.NO_MATCH, 0, status)
    reasons: Reasons = {Status.TOO_FEW: count < least, Status.UNITS_DIFFER: not same_units}
    return Key("raw", "all", "transfer_bias"), Column.of(value, count, status, reasons)


def r_metrics(
    lead: Observed,
    reads: Mapping[str, DatasetAtSites],
    status: Array,
    how: RMetric,
    protocol: Validation,
) -> Iterator[tuple[Key, Column]]:
    days = lead.days
    day = np.fmax(np.floor(lead.time + 0.5) - days.start, 0).astype(np.int64)
    raw = [binned_means(day, lead.sm, len(days), 1)]
    for source in (how.estimate, how.gauge):
        observations = reads[source.dataset].observations
        raw.append(daily_sums(observations, source.variable, len(day), days))

    def anomaly(values: Float64) -> Float64:
        cycle = seasonality(values.astype(np.float32), days, protocol.anomalies.climatology_days)
        return values - on_days(cycle, days)

    for key, (sm, rain, gauge) in {
        Key("raw", "all", "r_metric_filter"): raw,
        Key("climatology_anomaly", "all", "r_metric_smoother"): list(map(anomaly, raw)),
    }.items():
        found = r_metric(sm, rain, gauge, how.loss, how.window_days, smooth=key.series != "raw")
        thin = found.windows < protocol.min_samples
        reasons: Reasons = {Status.TOO_FEW: thin, Status.UNTUNED: ~found.tuned}
        yield key, Column.of(found.value, found.windows, status, reasons)
