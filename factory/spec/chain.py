"""The declarations from which the chain is derived: periods, scaling, merging, masks and maps."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from factory.core.grid import CELL_DEGREES
from factory.spec.base import Model, RecordName, Text, Window, invalid, odd


def _south_first(band: tuple[float, float]) -> tuple[float, float]:
    if not -90 <= band[0] < band[1] <= 90:
        raise invalid(f"{list(band)} is no latitude band.", "Give [south, north] within -90 to 90.")
    return band


def _rising(levels: tuple[float, ...]) -> tuple[float, ...]:
    if (
        len(levels) < 2
        or levels[0] < 0
        or levels[-1] > 100
        or any(a >= b for a, b in pairwise(levels))
    ):
        raise invalid(
            f"{list(levels)} cannot be knots.", "Give two or more, rising, from 0 to 100."
        )
    return levels


class Period(Window):
    """A row of a priority table."""

    latitudes: Annotated[tuple[float, float], AfterValidator(_south_first)] = (-90, 90)
    """The band of pixel centres that the row is for, its northern edge excluded."""
    use: tuple[Text, ...] = Field(min_length=1)
    """Sensors, best first. A later one fills the gaps of those before it."""


def _divides_a_cell(step: float) -> float:
    if abs(CELL_DEGREES / step - round(CELL_DEGREES / step)) > 1e-3:
        raise invalid(
            f"{step:g} degree does not divide a cell of {CELL_DEGREES}.",
            "Use a step such as 0.05, 0.1, 0.125, 0.25, 0.5 or 1.",
        )
    return step


class GridSettings(Model):
    """The grid of the record."""

    step: Annotated[float, Field(ge=0.01, le=CELL_DEGREES), AfterValidator(_divides_a_cell)] = 0.25
    """The width of a pixel in degrees. It must divide the 5 degree cell."""
    extent: Literal["global", "domain"] = "global"
    """The area of the images and the maps."""


class Resampling(Model):
    """How observations reach the grid."""

    radius_pixels: float = Field(1.3, gt=0, le=10)
    """The search radius, in the sensor's pixel widths, or in a grid's that is coarser than 0.25."""


class Fitting(Model):
    """How a scaling curve is fitted and applied."""

    method: Literal["cdf", "polynomial_cdf", "mean_std", "regression", "min_max"] = "cdf"
    """`cdf` is piecewise-linear CDF matching."""
    pairing: Literal["time", "distribution"] = "time"
    """Fit on observations within 12 hours of each other, or on each record's whole distribution."""
    window: Window | None = None
    """The days to fit on; by default the whole record."""
    reference_window: Window | None = None
    """With `pairing: distribution`, other days for the reference."""
    seasonality_days: Annotated[int, Field(ge=1, le=365), AfterValidator(odd)] | None = None
    """If set, match anomalies and add the reference's seasonality, smoothed over this many days."""
    by_month: bool = False
    """A curve for each month, fitted on three; the whole year's where a month is too thin."""
    percentiles: Annotated[tuple[float, ...], AfterValidator(_rising)] = (
        *(0, 5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 100),
    )
    """The knots of `cdf`."""
    min_per_segment: int = Field(20, ge=1)
    """Where a segment would hold fewer values, fewer and evenly spaced knots are used."""
    degree: int = Field(3, ge=1, le=7)
    """Degree of the polynomial, for `method: polynomial_cdf`."""
    min_samples: int = Field(40, ge=2)
    """A pixel with fewer is not scaled, and its values get flag 32."""
    noise: Literal["ratio", "slope"] = "ratio"
    """Noise is multiplied by rescaled / original (the slope at 0), or by the slope throughout."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.method == "regression" and self.pairing != "time":
            raise invalid(
                "a regression needs pairs.", "Set pairing=time, or choose another method."
            )
        if self.reference_window and self.pairing == "time":
            raise invalid(
                "pairs in time have one window.",
                "Drop reference_window, or set pairing=distribution.",
            )
        if self.by_month and self.seasonality_days:
            raise invalid("by_month and seasonality_days both treat the seasons.", "Choose one.")
        return self


class Scaling(Fitting):
    """Carries the sensor or merged record of this name into the climatology of another."""

    reference: RecordName | Annotated[tuple[RecordName, ...], Field(min_length=1)]
    """A sensor or record, after its own scaling. A list is merged by priority first."""

    @property
    def references(self) -> tuple[str, ...]:
        return (self.reference,) if isinstance(self.reference, str) else self.reference


class _Merging(Model):
    active: Text = "active"
    """The priority table of the scatterometers."""
    passive: Text = "passive"
    """The priority table of the radiometers."""


class ClassicMerging(_Merging):
    """Merges by priority, and makes the record `combined` by optical depth and correlation."""

    method: Literal["classic"]
    """Chosen by `merging=classic`."""
    min_correlation: float = Field(0.65, ge=-1, le=1)
    """Pixels where the two records correlate above it are the transition zone."""
    min_samples: int = Field(40, ge=3)
    """Common days needed for a correlation."""
    window: Window | None = None
    """The days of the correlation; by default the whole record."""
    vod_threshold: float | None = Field(None, ge=0)
    """A fixed threshold, in place of the mean optical depth of the domain's transition zone."""
    fallback_vod_threshold: float = Field(ge=0)
    """Used where the domain has no transition zone."""


class WeightedMerging(_Merging):
    """Merges all sensors of a period by their measured errors, in both tables and in `combined`."""

    method: Literal["weighted"]
    """Chosen by `merging=weighted`."""
    model: Text | None = None
    """The collocation's third record, and `combined`'s climatology; by default the one model."""
    scaling: Fitting = Fitting()
    """Of each sensor to the model. One that never overlaps it is matched as a distribution."""
    window: Window | None = None
    """The days on which errors are measured; by default the whole record."""
    by_month: bool = False
    """Errors for each month, measured on three; the whole year's where that fails."""
    significance: float = Field(0.05, gt=0, le=1)
    """Of the one-sided tests for a positive correlation."""
    min_pairs: int = Field(40, ge=3)
    """Common days needed for such a test."""
    min_triplets: int = Field(100, ge=3)
    """Common days needed for a collocation."""
    vod_degree: int = Field(2, ge=0, le=5)
    """Of the polynomial that predicts a sensor's SNR from optical depth."""
    assumed_snr_db: float = 0
    """For a sensor whose error cannot be had in any other way."""
    common_signal: bool = True
    """Compare errors at one signal amplitude. If false, a weight is plainly 1 / error variance."""
    min_weight: float = Field(0.5, ge=0, le=1)
    """A day needs this / N of the weight of all N sensors in operation."""


Merging = Annotated[ClassicMerging | WeightedMerging, Field(discriminator="method")]


class Masks(Model):
    """What is removed from the products, beside the sea."""

    rainforest: bool = True
    """Flag the official rainforest pixels as dense vegetation in every product."""
    frozen: bool = True
    """Frost seen by one sensor masks the others: in `combined`, and if weighted in all records."""


class Map(Model):
    """The mean of one of a sensor's variables, in each pixel."""

    sensor: Text
    """A key of `sensors`."""
    variable: Text
    """A key of that sensor's `variables`."""
    long_name: Text
    """For the file."""
    window: Window | None = None
    """The days to average; by default the whole record."""
