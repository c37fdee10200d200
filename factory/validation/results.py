"""The results of a comparison: for each score and location a value, its bounds and a status."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from factory.core.arrays import Array, Float64, Int32, UInt8
from factory.spec.validation import Validation


class Status(IntEnum):
    """The status of a score at a location: OK, or the first reason against it that applies."""

    OK = 0
    OUTSIDE_AREA = 1
    WRONG_DEPTH = 2
    NO_NEIGHBOUR = 3
    NO_OBSERVATIONS = 4
    ALL_MASKED = 5
    NO_MATCH = 6
    TOO_FEW = 7
    CONSTANT = 8
    UNITS_DIFFER = 9
    NEGATIVE_VARIANCE = 10
    UNDEFINED = 11
    NOT_SIGNIFICANT = 12
    ANTICORRELATED = 13
    UNTUNED = 14


Reasons = Mapping[Status, Array | bool]

MEANINGS = {
    Status.OK: "scored",
    Status.OUTSIDE_AREA: "outside the committed area",
    Status.WRONG_DEPTH: "a station's sensor outside depth_m",
    Status.NO_NEIGHBOUR: "the other data set has no location within its radius",
    Status.NO_OBSERVATIONS: "one of the two has no valid observation here",
    Status.ALL_MASKED: "the masks leave nothing",
    Status.NO_MATCH: "no reference within the time window",
    Status.TOO_FEW: "too few samples",
    Status.CONSTANT: "a series is constant",
    Status.UNITS_DIFFER: "the two have other units, and the protocol does not scale",
    Status.NEGATIVE_VARIANCE: "triple collocation gives a variance that is not positive",
    Status.UNDEFINED: "the score has no value here, as with a mean of 0 or no trend to preserve",
    Status.NOT_SIGNIFICANT: "the correlation is not significant; the value is not counted",
    Status.ANTICORRELATED: "two of the triplet vary oppositely; the value is not counted",
    Status.UNTUNED: "no gain whitens the innovations; the value is not counted",
}

# {x} and {y} are the units of the scored series, and {own} those of the data set as it was read.
METRICS = {
    "bias": ("Mean difference, data set minus reference", "{y}"),
    "mae": ("Mean absolute difference", "{y}"),
    "mpe": ("Mean difference in percent of the reference", "percent"),
    "rmsd": ("Root-mean-square difference", "{y}"),
    "ubrmsd": ("Unbiased root-mean-square difference", "{y}"),
    "rmsd_volumetric": ("RMSD of the indices times the reference's range", "{reference}"),
    "nrmsd_mean": ("RMSD over the reference's mean", "1"),
    "nrmsd_sd": ("RMSD over the reference's standard deviation", "1"),
    "covariance": ("Covariance", "{x} {y}"),
    "pearson_r": ("Pearson's R", "1"),
    "effective_n": ("Effective number of independent pairs", "1"),
    "pearson_p": ("Two-sided p-value of Pearson's R", "1"),
    "r_squared": ("R squared", "1"),
    "spearman_r": ("Spearman's rank correlation", "1"),
    "spearman_p": ("Two-sided p-value of Spearman's correlation", "1"),
    "tc_error": ("Error standard deviation, covariance notation", "{x}"),
    "tc_error_scaled": ("Error standard deviation, difference notation", "{y}"),
    "tc_sensitivity": ("Variance of the truth as the data set sees it", "{x} {x}"),
    "tc_snr_db": ("Signal-to-noise ratio in dB", "1"),
    "tc_third_snr_db": ("Signal-to-noise ratio of the third record in dB", "1"),
    "distance_km": ("Distance between the two locations", "km"),
    "transfer_bias": ("Bias through the model as a transfer standard", "{own}"),
    "r_metric_filter": ("R-metric of the filter", "1"),
    "r_metric_smoother": ("R-metric of the smoother, on anomalies", "1"),
    "trend": ("Theil-Sen slope of the annual means", "{own} year-1"),
    "trend_p": ("Mann-Kendall p-value", "1"),
    "reference_trend": ("The model's trend, at the data set's amplitude", "{own} year-1"),
    "reference_trend_p": ("Mann-Kendall p-value of the model's trend", "1"),
    "drift": ("Trend of the data set less the model at its amplitude", "{own} year-1"),
    "drift_p": ("Mann-Kendall p-value of the drift", "1"),
    "trend_share": ("Share of the model's significant trend that the data set has", "1"),
    "trend_kept_by_scaling": ("Share of any steady trend that the recipe's scalings leave", "1"),
    "trend_preserved": ("Whether a significant trend outlasts the chain and CDF matching", "1"),
    "break_shift": ("Shift of the mean at a sensor change", "{own}"),
    "break_mean_p": ("p-value of that shift", "1"),
    "break_spread_ratio": ("Spread after a sensor change over that before", "1"),
    "break_variance_p": ("p-value of that ratio", "1"),
}


class Key(NamedTuple):
    """The name of a score. A break has the date of its change as its season."""

    series: str
    season: str
    metric: str


@dataclass(frozen=True)
class Column:
    """One score along the locations. `numbers` holds the value and its lower and upper bound."""

    numbers: Float64
    count: Int32
    status: UInt8

    @classmethod
    def of(
        cls,
        value: Array,
        count: Array,
        earlier: Array,
        reasons: Reasons,
        bounds: Array | None = None,
    ) -> "Column":
        """A score with its status: `earlier`, the location's own, comes before the `reasons`."""
        status = earlier.astype(np.uint8)
        for reason in sorted({*reasons, Status.UNDEFINED}):
            applies = reasons.get(reason, ~np.isfinite(value))
            status[(status == 0) & applies] = reason.value
        numbers = np.vstack([value, np.full((2, value.size), np.nan) if bounds is None else bounds])
        numbers[:, (status > 0) & (status < Status.NOT_SIGNIFICANT.value)] = np.nan
        return cls(numbers, count.astype(np.int32), status)

    @property
    def counted(self) -> Float64:
        """The values, with NaN for every location whose status is not OK."""
        return np.where(self.status == 0, self.numbers[0], np.nan)


@dataclass(frozen=True)
class Example:
    """One location's matched series, as read."""

    label: str
    time: Float64
    x: Array
    y: Array


@dataclass(frozen=True)
class OnCommonDays:
    """One score of a data set and of a rival, along the locations, on the days that both have.

    `own` and `rival` are (1 + blocks, locations): the score, then with each block of time left out.
    """

    own: Float64
    rival: Float64
    count: Int32


class Subset(NamedTuple):
    """The values that have an advisory flag, or those that do not."""

    advisory: str
    flagged: bool


@dataclass
class Outcome:
    """All scores of a pair. `funnel` counts observations by ("dataset" or "reference", fate)."""

    columns: dict[Key, Column] = field(default_factory=dict)
    by_rival: dict[tuple[str, Key], OnCommonDays] = field(default_factory=dict)
    by_advisory: dict[tuple[Subset, Key], Column] = field(default_factory=dict)
    funnel: Counter[tuple[str, str]] = field(default_factory=Counter)
    example: Example | None = None
    warnings: set[str] = field(default_factory=set)

    @property
    def _tables(self) -> tuple[dict[Any, Any], ...]:
        """Each holds data classes of arrays whose last axis is the locations."""
        return self.columns, self.by_rival, self.by_advisory

    def keep(self, rows: Array) -> None:
        for table in self._tables:
            for key, scores in table.items():
                table[key] = type(scores)(*(array[..., rows] for array in vars(scores).values()))

    @classmethod
    def joined(cls, parts: Sequence["Outcome"]) -> "Outcome":
        whole = cls()
        for table, *pieces in zip(whole._tables, *(part._tables for part in parts), strict=True):
            for key, first in pieces[0].items() if pieces else ():
                arrays = zip(*(vars(piece[key]).values() for piece in pieces), strict=True)
                table[key] = type(first)(*(np.concatenate(a, axis=-1) for a in arrays))
        for part in parts:
            whole.funnel.update(part.funnel)
            whole.warnings |= part.warnings
        examples = [part.example for part in parts if part.example]
        whole.example = max(examples, key=lambda example: example.time.size, default=None)
        return whole


def headline_keys(protocol: Validation) -> list[Key]:
    """The scores of the verdict: R, the R of the first anomalies, and those that are required."""
    graded, *others = protocol.series
    season, anomalies = protocol.seasons[0], [kind for kind in others if kind != "raw"][:1]
    keys = [Key(kind, season, "pearson_r") for kind in (graded, *anomalies)]
    return list(dict.fromkeys([*keys, *(Key(graded, season, m) for m in protocol.requirements)]))
