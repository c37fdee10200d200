"""A validation protocol: what is compared with what, how it is matched, and what is required."""

from datetime import date
from typing import Annotated, Literal, Self, get_args

from pydantic import AfterValidator, Field, model_validator

from factory.spec.base import Box, Model, Name, Text, invalid, odd
from factory.spec.sensor import Condition, Conditions, Lifetime, Overlap
from factory.spec.variable import Variable

SeriesKind = Literal["raw", "moving_anomaly", "climatology_anomaly"]
Season = Literal["all", "DJF", "MAM", "JJA", "SON"]
Graded = Literal["mae", "rmsd", "ubrmsd", "rmsd_volumetric", "pearson_r", "spearman_r", "tc_snr_db"]
Names = Name | Annotated[tuple[Name, ...], Field(min_length=1)]


class DataSet(Model):
    """The settings for reading and matching a data set. One that needs none needs no entry."""

    sensor: Text | None = None
    """Its source: a build's product, a key of `sensors` or a sensor's file; by default its name."""
    files: Text | None = None
    """A file pattern in place of that declaration's."""
    select: dict[Text, float | str] = {}
    """A choice of depth or member in place of that declaration's `source.select`."""
    overlap: Overlap | None = None
    """A rule for files that differ, in place of that declaration's `source.overlap`."""
    variables: dict[Name, Variable] = {}
    """Variables that are added to the declaration's, or take their place."""
    where: Conditions = ()
    """Conditions that must all hold, beside the declaration's rules."""
    radius_km: float | None = Field(None, gt=0)
    """The greatest distance to its nearest location; by default 130 % of its pixel width."""
    window_hours: float | None = Field(None, ge=0)
    """The greatest distance to its nearest time; by default the protocol's."""
    depth_m: tuple[float, float] | None = None
    """The depths between which a station's sensor must wholly lie."""
    combine: Literal["depth", "pixel", "profile"] | None = None
    """The averaging of probes: at a station's `depth`, in a `pixel`, or down its `profile`."""
    layers: dict[Name, Annotated[float, Field(gt=0)]] = {}
    """Keys of `variables` with weights: their mean takes the place of `sm`."""
    partner: Name | None = None
    """The third record of its triple collocation with a model."""
    changes: tuple[date, ...] | None = None
    """The days on which its sensors change. A product of the build knows its own."""
    depends_on: tuple[Name, ...] = ()
    """The data sets that went into it. A product of the build knows its own."""


class Mask(Condition):
    """A condition that drops the observations at whose place and time it holds."""

    dataset: Name | None = None
    """The data set that has the variable; by default the evaluated one, if it has it."""


class Grades(Model):
    """Three levels, rising or falling."""

    threshold: float
    """The least level that is acceptable."""
    target: float
    """The level that is aimed for."""
    optimal: float
    """The best level that is asked."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if (self.target - self.threshold) * (self.optimal - self.target) <= 0:
            raise invalid("its levels are out of order.", "Put the target between the others.")
        return self


class Intervals(Model):
    """Confidence intervals, from resampling whole blocks of time."""

    resamples: int = Field(1000, ge=0, le=20_000)
    """The number of bootstrap resamples; 0 for no intervals."""
    blocks: int = Field(10, ge=5, le=100)
    """The number of blocks that each series is cut into. A block must outlast its memory."""
    level: float = Field(0.95, gt=0, lt=1)
    """The confidence level."""
    seed: int = Field(0, ge=0)
    """The random seed of the resampling."""


class Anomalies(Model):
    """The two kinds of anomaly."""

    moving_days: Annotated[int, Field(ge=3), AfterValidator(odd)] = 35
    """The window of `moving_anomaly`."""
    min_samples: int = Field(5, ge=2)
    """Values needed in that window."""
    standardise: bool = False
    """Whether `moving_anomaly` is divided by the window's standard deviation."""
    climatology_days: Annotated[int, Field(ge=1, le=365), AfterValidator(odd)] = 31
    """The smoothing of the annual cycle of `climatology_anomaly`."""


class Rain(Model):
    """A variable that holds the millimetres fallen up to each time."""

    dataset: Name
    """The data set that has the rain."""
    variable: Name = "rain"
    """The variable, as a key of its `variables`."""


class RMetric(Model):
    """The R-metric: how well soil moisture corrects the errors of a rain estimate. CECR 6.3."""

    estimate: Rain
    """The rain with errors."""
    gauge: Rain
    """The benchmark rain."""
    loss: float = Field(0.85, gt=0, lt=1)
    """The share of the antecedent precipitation index that outlasts a day."""
    window_days: int = Field(5, ge=1)
    """The window over which increments and rain errors are summed."""


class Stability(Model):
    """Trends, and breaks at sensor changes, against the protocol's `model`."""

    significance: float = Field(0.05, gt=0, lt=1)
    """The significance level of trends and breaks."""
    min_years: int = Field(8, ge=4)
    """Annual means needed for a trend."""
    min_per_year: int = Field(20, ge=1)
    """Values needed for an annual mean."""
    min_months: int = Field(12, ge=6)
    """Monthly means needed on each side of a change."""
    min_trend_share: float = Field(0.85, ge=0, le=1)
    """The share of a trend that a record must keep, for it to count as preserved."""
    drift_per_decade: Grades | None = None
    """The levels of the drift against the model, in m3 m-3. Records in other units get no grade."""


class Validation(Model):
    """The protocol of `smfactory validate`. It is no part of a build, nor of its stored recipe."""

    title: Text = "Validation"
    """The title of the report."""
    build: Text | None = None
    """The build or release whose products are read; by default `out`."""
    evaluate: Names
    """The data sets under test. The first is compared with each other on their common days."""
    references: Names
    """The data sets with which each of those is compared."""
    model: Name | None = None
    """The third record beside any other reference, and the transfer standard."""
    datasets: dict[Name, DataSet] = {}
    """The settings of data sets, by the names that the roles use."""
    period: Lifetime = Lifetime.model_validate({})
    """The days compared. `start` and `end` narrow it."""
    window_hours: float = Field(12, ge=0)
    """The greatest distance in time between two matched observations."""
    masks: dict[Name, Mask] = {}
    """Conditions that drop observations, by the reason that the report gives."""
    committed_area: Box | Variable | None = None
    """The area that is scored: a box, or where the map in this `file` is above 0."""
    scaling: Literal["none", "mean_std", "index"] = "none"
    """The scaling before scoring: to the reference's mean and spread, or both to 0..1 as in H14."""
    series: Annotated[tuple[SeriesKind, ...], Field(min_length=1)] = get_args(SeriesKind)
    """The kinds of series that are scored. The first is graded."""
    seasons: Annotated[tuple[Season, ...], Field(min_length=1)] = get_args(Season)
    """The seasons that are scored. The first is graded."""
    anomalies: Anomalies = Anomalies()
    """The windows of the anomalies."""
    min_samples: int = Field(20, ge=3)
    """Pairs needed for a score."""
    min_triplets: int = Field(100, ge=3)
    """Triplets needed for a collocation."""
    significance: float | None = Field(None, gt=0, lt=1)
    """If given, only locations count whose R is significant at this level, as if independent."""
    intervals: Intervals = Intervals()
    """The confidence intervals of each score."""
    requirements: dict[Graded, Grades] = {}
    """The levels to be met, by metric."""
    average: Literal["median", "mean"] = "median"
    """The average over the sites, in the verdict and the tables."""
    min_sites: int = Field(1, ge=1)
    """Independent sites needed for a grade. All locations in one 0.25 degree pixel are one site."""
    split_by_advisory: bool = False
    """Whether values with and without each advisory flag are also scored apart."""
    stability: Stability | None = None
    """The settings of trends and breaks; without them there are none."""
    r_metric: RMetric | None = None
    """The settings of the R-metric; without them it is not scored."""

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
