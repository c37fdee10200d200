"""A validation protocol: what is compared with what, how it is matched, and what is required."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from factory.spec.base import Box, Model, Name, Text, invalid, odd
from factory.spec.sensor import Condition, Conditions, Lifetime
from factory.spec.variable import Variable

SeriesKind = Literal["raw", "moving_anomaly", "climatology_anomaly"]
Season = Literal["all", "DJF", "MAM", "JJA", "SON"]
Graded = Literal["mae", "rmsd", "ubrmsd", "rmsd_volumetric", "pearson_r", "spearman_r", "tc_snr_db"]
Names = Name | Annotated[tuple[Name, ...], Field(min_length=1)]


class DataSet(Model):
    """How a data set is read and matched. One that needs none of this needs no entry."""

    sensor: Text | None = None
    """A product of the build, a key of `sensors` or a sensor's file; by default its own name."""
    files: Text | None = None
    """In place of that declaration's pattern."""
    variables: dict[Name, Variable] = {}
    """Added to the declaration's, or in their place."""
    where: Conditions = ()
    """All must hold, beside the declaration's rules."""
    radius_km: float | None = Field(None, gt=0)
    """How far its nearest location may be; by default 130 % of its pixel width."""
    window_hours: float | None = Field(None, ge=0)
    """How far its nearest time may be; by default the protocol's."""
    depth_m: tuple[float, float] | None = None
    """For stations: a sensor must lie wholly between these depths."""
    combine: Literal["pixel", "profile"] | None = None
    """For stations: average those in a pixel of the grid, or each one's depths by thickness."""
    layers: dict[Name, Annotated[float, Field(gt=0)]] = {}
    """Keys of `variables` with weights: their mean takes the place of `sm`."""
    partner: Name | None = None
    """The third record of its triple collocation with a model."""
    changes: tuple[date, ...] | None = None
    """The days on which its sensors change. A product of the build knows its own."""


class Mask(Condition):
    """Drops the observations at whose place and time this holds."""

    dataset: Name | None = None
    """Whose variable it is; by default the evaluated data set's own, if it has it."""


class Grades(Model):
    """Three levels, rising or falling."""

    threshold: float
    """The least that is acceptable."""
    target: float
    """What is aimed for."""
    optimal: float
    """The best that is asked."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if (self.target - self.threshold) * (self.optimal - self.target) <= 0:
            raise invalid("its levels are out of order.", "Put the target between the others.")
        return self


class Intervals(Model):
    """Confidence intervals, from resampling whole blocks of time."""

    resamples: int = Field(1000, ge=0, le=20_000)
    """0 for no intervals."""
    blocks: int = Field(10, ge=5, le=100)
    """Into how many each series is cut. A block must outlast the series' memory."""
    level: float = Field(0.95, gt=0, lt=1)
    """Their coverage."""
    seed: int = Field(0, ge=0)
    """Of the resampling."""


class Anomalies(Model):
    """The two kinds of anomaly."""

    moving_days: Annotated[int, Field(ge=3), AfterValidator(odd)] = 35
    """The window of `moving_anomaly`."""
    min_samples: int = Field(5, ge=2)
    """Values needed in that window."""
    standardise: bool = False
    """Divide by the window's standard deviation."""
    climatology_days: Annotated[int, Field(ge=1, le=365), AfterValidator(odd)] = 31
    """The smoothing of the annual cycle of `climatology_anomaly`."""


class Rain(Model):
    """A variable that holds the millimetres fallen up to each time."""

    dataset: Name
    """The data set that has it."""
    variable: Name = "rain"
    """A key of its `variables`."""


class RMetric(Model):
    """Scores how well soil moisture corrects the errors of a rain estimate. CECR 6.3."""

    estimate: Rain
    """The rain with errors."""
    gauge: Rain
    """The benchmark."""
    loss: float = Field(0.85, gt=0, lt=1)
    """The share of the antecedent precipitation index that outlasts a day."""
    window_days: int = Field(5, ge=1)
    """Over which increments and rain errors are summed."""


class Stability(Model):
    """Trends, and breaks at sensor changes, against the protocol's `model`."""

    significance: float = Field(0.05, gt=0, lt=1)
    """Of trends and breaks."""
    min_years: int = Field(8, ge=4)
    """Annual means needed for a trend."""
    min_per_year: int = Field(20, ge=1)
    """Values needed for an annual mean."""
    min_months: int = Field(12, ge=6)
    """Monthly means needed on each side of a change."""


class Validation(Model):
    """What `smfactory validate` does. It is no part of a build, nor of its stored recipe."""

    title: Text = "Validation"
    """Of the report."""
    build: Text | None = None
    """The build or release whose products are read; by default `out`."""
    evaluate: Names
    """The data sets under test."""
    references: Names
    """Each is compared with each of those."""
    model: Name | None = None
    """The third record beside any other reference, and the transfer standard."""
    datasets: dict[Name, DataSet] = {}
    """By the names that the roles use."""
    period: Lifetime = Lifetime.model_validate({})
    """The days compared. `start` and `end` narrow it."""
    window_hours: float = Field(12, ge=0)
    """How far the nearest time may be."""
    masks: dict[Name, Mask] = {}
    """By the reason that the report gives."""
    committed_area: Box | Variable | None = None
    """Only locations in this box, or where the map in this `file` is above 0, are scored."""
    scaling: Literal["none", "mean_std", "index"] = "none"
    """To the reference's mean and spread; or as an index, both to 0..1 in the H14 way."""
    series: Annotated[tuple[SeriesKind, ...], Field(min_length=1)] = (
        "raw",
        "moving_anomaly",
        "climatology_anomaly",
    )
    """What is scored. The first is graded."""
    seasons: Annotated[tuple[Season, ...], Field(min_length=1)] = (
        "all",
        "DJF",
        "MAM",
        "JJA",
        "SON",
    )
    """When. The first is graded."""
    anomalies: Anomalies = Anomalies()
    """Their windows."""
    min_samples: int = Field(20, ge=3)
    """Pairs needed for a score."""
    min_triplets: int = Field(100, ge=3)
    """Triplets needed for a collocation."""
    significance: float | None = Field(None, gt=0, lt=1)
    """If given, only locations whose Pearson p-value is below it count."""
    intervals: Intervals = Intervals()
    """Of each score."""
    requirements: dict[Graded, Grades] = {}
    """By metric."""
    average: Literal["median", "mean"] = "median"
    """Over the locations, in the verdict and the tables."""
    stability: Stability | None = None
    """Adds trends and breaks."""
    r_metric: RMetric | None = None
    """Adds the R-metric."""

    @property
    def pairs(self) -> list[tuple[str, str]]:
        """Each data set with each reference but itself."""
        evaluate, references = (
            dict.fromkeys([names] if isinstance(names, str) else names)
            for names in (self.evaluate, self.references)
        )
        return [(name, other) for other in references for name in evaluate if name != other]

    def settings(self, name: str) -> DataSet:
        return self.datasets.get(name, DataSet())
