"""The declarations from which the chain is derived: periods, scaling, merging, masks and maps."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from factory.core.grid import CELL_DEGREES
from factory.spec.base import Model, RecordName, Text, Window, invalid, odd

_PERCENTILES = (0, 5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 100)


def _south_first(band: tuple[float, float]) -> tuple[float, float]:
    if not -90 <= band[0] < band[1] <= 90:
        raise invalid(f"{list(band)} is no latitude band.", "Give [south, north] within -90 to 90.")
    return band


def _rising(levels: tuple[float, ...]) -> tuple[float, ...]:
    rise = len(levels) >= 2 and all(a < b for a, b in pairwise(levels))
    if not (rise and levels[0] >= 0 and levels[-1] <= 100):
        remedy = "Give two or more, rising, from 0 to 100."
        raise invalid(f"{list(levels)} cannot be knots.", remedy)
    return levels


class Period(Window):
    """A row of a priority table."""

    latitudes: Annotated[tuple[float, float], AfterValidator(_south_first)] = (-90, 90)
    """The band of pixel centres that the row is for, its northern edge excluded."""
    use: tuple[Text, ...] = Field(min_length=1)
    """The sensors to use, best first. A later one fills the gaps of those before it."""


def _divides_a_cell(step: float) -> float:
    if abs(CELL_DEGREES / step - round(CELL_DEGREES / step)) > 1e-3:
        remedy = "Use a step such as 0.05, 0.1, 0.125, 0.25, 0.5 or 1."
        raise invalid(f"{step:g} degree does not divide a cell of {CELL_DEGREES}.", remedy)
    return step


class GridSettings(Model):
    """The grid of the record."""

    step: Annotated[float, Field(ge=0.01, le=CELL_DEGREES), AfterValidator(_divides_a_cell)] = 0.25
    """The width of a pixel in degrees. It must divide the 5 degree cell."""
    extent: Literal["global", "domain"] = "global"
    """The area of the images and the maps."""


class Resampling(Model):
    """The settings by which observations reach the grid."""

    method: Literal["nearest", "nearest_valid", "footprint"] = "nearest"
    """A satellite's locations: the nearest, each time's nearest valid one, or a mean of all."""
    passes: Literal["nearest", "all"] = "nearest"
    """A satellite's passes of a day: the one nearest 00:00 UTC, or the mean of all, debiased."""
    window: Window | None = None
    """The days that give each location's and pass's mean and spread; by default all."""
    min_samples: int = Field(40, ge=2)
    """Values needed for such a mean and spread."""
    radius_pixels: float = Field(1.3, gt=0, le=10)
    """The search radius, in the sensor's pixel widths, or in a grid's that is coarser than 0.25."""


class Fitting(Model):
    """The settings by which a scaling curve is fitted and applied."""

    method: Literal["cdf", "polynomial_cdf", "mean_std", "regression", "min_max"] = "cdf"
    """The kind of curve; `cdf` is piecewise-linear CDF matching."""
    pairing: Literal["time", "distribution", "bridge"] = "time"
    """The values to fit on: pairs within 12 hours, whole distributions, or pairs with `bridge`."""
    bridge: RecordName | None = None
    """A sensor, model or record that overlaps both, and tells how their two eras differ."""
    match_signal: bool = False
    """Whether to match the signal's spread, and not that of signal and noise. A bridge does."""
    window: Window | None = None
    """The days to fit on; by default the whole record."""
    reference_window: Window | None = None
    """The reference's own days to fit on, with `pairing: distribution` or `bridge`."""
    seasonality_days: Annotated[int, Field(ge=1, le=365), AfterValidator(odd)] | None = None
    """The seasonality's smoothing in days. If set: match anomalies, add the reference's cycle."""
    by_month: bool = False
    """A curve for each month, fitted on three; the whole year's where a month is too thin."""
    percentiles: Annotated[tuple[float, ...], AfterValidator(_rising)] = _PERCENTILES
    """The percentiles that are the knots of `cdf`."""
    min_per_segment: int = Field(20, ge=1)
    """The fewest values in a segment; below it, fewer and evenly spaced knots are used."""
    ties: Literal["lowest", "middle"] = "lowest"
    """The percentile that many equal values are matched at, for `cdf`: their lowest or middle."""
    tails: Literal["extremes", "robust"] = "extremes"
    """The end segments of `cdf`: through both extremes, or no steeper than their inner half."""
    degree: int = Field(3, ge=1, le=7)
    """Degree of the polynomial, for `method: polynomial_cdf`."""
    min_samples: int = Field(40, ge=2)
    """The fewest values to fit on. A pixel with fewer is not scaled, and gets flag 32."""
    noise: Literal["ratio", "slope"] = "ratio"
    """The factor on the noise: rescaled / original (the slope at 0), or the slope throughout."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.method == "regression" and self.pairing != "time":
            remedy = "Set pairing=time, or choose another method."
            raise invalid("a regression needs pairs.", remedy)
        if self.reference_window and self.pairing == "time":
            remedy = "Drop reference_window, or set pairing=distribution."
            raise invalid("pairs in time have one window.", remedy)
        if self.pairing == "bridge" and not self.bridge:
            raise invalid("pairing=bridge names no bridge.", "Set bridge to a sensor or a model.")
        if self.bridge and self.pairing != "bridge":
            remedy = "Set pairing=bridge, or bridge=null."
            raise invalid(f"pairing={self.pairing} uses no bridge.", remedy)
        if self.match_signal and (self.pairing == "distribution" or self.method == "regression"):
            problem = "neither a regression nor two distributions can tell signal from noise."
            raise invalid(problem, "Set match_signal=false, or choose another method or pairing.")
        if self.by_month and self.seasonality_days:
            raise invalid("by_month and seasonality_days both treat the seasons.", "Choose one.")
        return self


class Scaling(Fitting):
    """The rescaling of the sensor or merged record of this name to another's climatology."""

    reference: RecordName | Annotated[tuple[RecordName, ...], Field(min_length=1)]
    """The sensor or record to match, after its own scaling. A list is merged by priority first."""

    @property
    def references(self) -> tuple[str, ...]:
        return (self.reference,) if isinstance(self.reference, str) else self.reference


class _Merging(Model):
    active: Text = "active"
    """The priority table of the scatterometers."""
    passive: Text = "passive"
    """The priority table of the radiometers."""


class ClassicMerging(_Merging):
    """Merging by priority, which makes the record `combined` by optical depth and correlation."""

    method: Literal["classic"]
    """The method, chosen by `merging=classic`."""
    min_correlation: float = Field(0.65, ge=-1, le=1)
    """The correlation of the two records above which a pixel is in the transition zone."""
    min_samples: int = Field(40, ge=3)
    """Common days needed for a correlation."""
    window: Window | None = None
    """The days of the correlation; by default the whole record."""
    vod_threshold: float | None = Field(None, ge=0)
    """A fixed threshold, in place of the mean optical depth of the domain's transition zone."""
    fallback_vod_threshold: float = Field(ge=0)
    """The threshold of optical depth for a domain that has no transition zone."""


class WeightedMerging(_Merging):
    """Merging of a period's sensors by their measured errors, in both tables and `combined`."""

    method: Literal["weighted"]
    """The method, chosen by `merging=weighted`."""
    model: Text | None = None
    """The third record of the collocation; by default the one model."""
    reference: Text | None = None
    """The sensor or record whose climatology `combined` takes; by default `model`."""
    scaling: Fitting = Fitting()
    """Each sensor's scaling to it. With no overlap: by the `bridge`, or else as a distribution."""
    chained: bool = False
    """Whether sensors keep their own `scaling` and share one curve. Bridged ones always do."""
    window: Window | None = None
    """The days on which errors are measured; by default the whole record."""
    by_month: bool = False
    """Errors for each month, measured on three; the whole year's where that fails."""
    significance: float = Field(0.05, gt=0, le=1)
    """The significance level of the one-sided tests for a positive correlation."""
    min_pairs: int = Field(40, ge=3)
    """Common days needed for such a test."""
    min_triplets: int = Field(100, ge=3)
    """Common days needed for a collocation."""
    vod_degree: int = Field(2, ge=0, le=5)
    """Degree of the polynomial that predicts a sensor's SNR from optical depth."""
    assumed_snr_db: float = 0
    """The SNR that is assumed for a sensor whose error cannot be had in any other way."""
    common_signal: bool = True
    """Whether to compare errors at one signal amplitude; if not, weights are 1 / error variance."""
    amplitude_error: bool = False
    """Whether the uncertainty includes the share of the signal that scaling gives up to noise."""
    min_weight: float = Field(0.5, ge=0, le=1)
    """The least weight of a day: this / N of the weight of all N sensors in operation."""


Merging = Annotated[ClassicMerging | WeightedMerging, Field(discriminator="method")]


class Masks(Model):
    """The masks that remove values from the products, beside the sea."""

    rainforest: bool = True
    """Whether the official rainforest pixels are flagged as dense vegetation in every product."""
    frozen: bool = True
    """Whether one sensor's frost masks the others: in `combined`; if weighted, in all records."""


class Map(Model):
    """The mean of one of a sensor's variables, in each pixel."""

    sensor: Text
    """The sensor, as a key of `sensors`."""
    variable: Text
    """The variable to average, as a key of that sensor's `variables`."""
    long_name: Text
    """The `long_name` attribute in the map's file."""
    window: Window | None = None
    """The days to average; by default the whole record."""
