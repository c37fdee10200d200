"""What a step is. Its fields are its settings, and its methods ask for their inputs by name.

Beside the series that it is wired to, a method may ask for any of these:

    pixels   the `Pixels` that the rows of its arrays stand for
    counts   the `DropCounts` in which it gives the reason for each value that it drops
    bounds   the least and the greatest value that its result can physically have
    fitted   what `fit` returned, in `apply` and `explain`
    result   what `apply` returned, in `explain`
    day      the day that is asked about, in `explain`
"""

from abc import abstractmethod
from collections.abc import Iterable
from typing import Any, ClassVar, get_type_hints

from pydantic import ConfigDict

from factory.core.arrays import Array
from factory.core.calendar import ALL_DAYS
from factory.core.counts import DropCounts
from factory.core.grid import Pixels
from factory.core.observations import Observations
from factory.engine.timeline import Timeline
from factory.errors import Fault
from factory.io.manifest import Statistic
from factory.methods.neighbours import Neighbours
from factory.spec.base import Model, Window, describe_days


class Step(Model):
    """A method with its settings. A recipe can list one that has the field `method`."""

    model_config = ConfigDict(arbitrary_types_allowed=True, defer_build=True)

    # Fits and maps are always cached. Most other values are cheaper to make again than to keep.
    cached: ClassVar[bool] = False

    @abstractmethod
    def apply(self, *args: Any, **kwargs: Any) -> Any:
        """The step's result for the pixels of one cell. Each pixel stands on its own."""

    def days_needed(self) -> tuple[int, int]:
        """The numbers of days before and after a day that its value depends on."""
        return 0, 0

    def faults(self, timeline: Timeline) -> Iterable[Fault]:
        """What is wrong with the settings in this recipe. A fault's key is the setting's name."""
        return ()

    def describe(self) -> str:
        """The step's line in `plan`."""
        settings = self.model_dump(mode="json", exclude_none=True)
        method = settings.pop("method", type(self).__name__)
        listed = ", ".join(f"{name}={value}" for name, value in settings.items())
        return f"{method} ({listed})" if listed else str(method)

    def explain(self, *args: Any, **kwargs: Any) -> Iterable[str]:
        """The step's lines in the lineage of a value. Its inputs hold that one pixel."""
        return ()


class FittedStep(Step):
    """A step with parameters that are fitted once, stored, and applied to any day."""

    window: Window | None = None
    """The days to fit on; by default the whole record."""

    @abstractmethod
    def fit(self, *args: Any, **kwargs: Any) -> Any:
        """The `Parameters` of one cell's pixels. Its series are cut to `fitting_days`."""

    def fitting_days(self, argument: str) -> range:
        """The days of the series that `fit` is given under this name."""
        return self.window.days if self.window else ALL_DAYS

    def parameters_type(self) -> Any:
        """The class that `fit` is annotated to return."""
        return get_type_hints(self.fit).get("return")

    def describe_window(self) -> str:
        return describe_days(self.window.days) if self.window else "the whole record"


class MapStep(Step):
    """A step whose result is a `PixelMap`. It is stored in maps/, and counts as fitted."""

    @abstractmethod
    def attributes(self) -> dict[str, Any]:
        """The CF attributes of the map."""


class DomainStatistic(Step):
    """A step that turns cached results of all the domain's pixels into one `Statistic`."""


class Constant(Step):
    """A statistic of the domain that has been declared or fitted."""

    statistic: Statistic

    def apply(self) -> float | tuple[float, ...]:
        return self.statistic.value

    def describe(self) -> str:
        value, basis = self.statistic.value, self.statistic.basis
        return basis if isinstance(value, tuple) else f"{value:.4g}, {basis}"


class Resampler(Step):
    """A step that turns observations into a daily series.

    A sensor's files are read in parts, so it first says what to read, and what of that to keep.
    """

    radius_km: float
    drop_reason: ClassVar[str]
    # Whether it needs the place of an observation for more than a choice between two of one time.
    uses_origin: ClassVar[bool]

    @abstractmethod
    def search(self, pixels: Pixels, lat: Array, lon: Array) -> Neighbours:
        """The locations to read for each pixel."""

    @abstractmethod
    def thin(self, observations: Observations, counts: DropCounts) -> Observations:
        """The observations that can matter. Thinning in parts, then again, must give the same."""
