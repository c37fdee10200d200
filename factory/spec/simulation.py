"""The settings by which each sensor sees the hidden truth of a simulated record."""

import datetime
from collections.abc import Iterator
from typing import Any, Literal

from pydantic import Field

from factory.spec.base import Model, Name, Text
from factory.spec.sensor import Direction

_SHOWN_IF_SET = {"trend", "swing", "swing_years", "trend_share", "drift", "jumps"}
_SHOWN_IF_SET |= {"seasonal_noise", "shared_errors", "steady_weather"}


class _Settings(Model):
    def __repr_args__(self) -> Iterator[tuple[str | None, Any]]:
        """The repr marks a folder of inputs. One that was written without these keys stays good."""
        fields = type(self).model_fields
        for name, value in super().__repr_args__():
            if name not in _SHOWN_IF_SET or value != fields[name].default:
                yield name, value


class Jump(Model):
    """A lasting change in a simulated sensor's bias, as after a new calibration."""

    date: datetime.date
    """The first day with the new bias."""
    size: float
    """What is added to every value from then on."""


class SimulatedSensor(_Settings):
    """A simulated sensor's sampling and errors. Errors are fractions of its full range."""

    spacing_km: float = Field(27.8, ge=5)
    """The distance between nodes."""
    nodes: Literal["regular", "equidistant", "ease2"] = "regular"
    """The grid of a series or an image. Swath nodes move from pass to pass."""
    passes: dict[Direction, float] = {}
    """Local solar hour of each overpass. A model has none."""
    step_hours: int = Field(3, ge=1, le=24)
    """A model's time step."""
    precession_hours: float = 0
    """The hours by which the passes come earlier each day."""
    revisit: float = Field(1, gt=0, le=1)
    """The chance that a pass sees a place."""
    latitudes: tuple[float, float] = (-90, 90)
    """The band of latitudes that it can see."""
    offset: float = 0
    """A bias that is added to every value."""
    gain: float = Field(1, gt=0)
    """A factor that multiplies the truth."""
    exponent: float = Field(1, gt=0)
    """A power of the truth, which bends the response."""
    seasonal_bias: float = 0
    """Amplitude of a false annual cycle."""
    noise: float = Field(0, ge=0)
    """The standard deviation of the noise over bare soil."""
    vegetation_effect: float = 0
    """The growth of the noise with vegetation: by exp(this x optical depth)."""
    blind_when_frozen: bool = False
    """Whether it gives no value on frozen soil, rather than a wrong one."""
    trend_share: float = 1
    """The share of the truth's `trend` that it sees; 0 makes a model that has none."""
    drift: float = 0
    """A trend of its own for each decade. It adds nothing on 2000-01-01."""
    jumps: tuple[Jump, ...] = ()
    """Sudden changes of its bias."""
    seasonal_noise: float = Field(0, gt=-1, lt=1)
    """The share by which the noise is greater in midsummer, and smaller in midwinter."""
    shared_errors: dict[Name, float] = {}
    """The sizes of errors that span half a degree and 3 days. Sensors share those of one name."""


class Simulation(_Settings):
    """Inputs that are generated before the build. Every output then says so."""

    seed: int = Field(ge=0)
    """The random seed. The same seed gives the same files."""
    sensors: dict[Text, SimulatedSensor]
    """The sampling and errors for each key of the recipe's `sensors`."""
    trend: float = Field(0, ge=-0.05, le=0.05)
    """The truth's trend in m3 m-3 a decade. It adds nothing on 2000-01-01."""
    swing: float = Field(0, ge=-0.1, le=0.1)
    """The amplitude in m3 m-3 of a slow swing of the truth, which peaks on 2000-01-01."""
    swing_years: float = Field(15, gt=0)
    """The years from one peak of the swing to the next."""
    steady_weather: bool = False
    """Whether all years are about equally rainy, so that chance adds no trend to `trend`."""
