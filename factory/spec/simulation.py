"""The settings by which each sensor sees the hidden truth of a simulated record."""

from typing import Literal

from pydantic import Field

from factory.spec.base import Model, Text
from factory.spec.sensor import Direction


class SimulatedSensor(Model):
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


class Simulation(Model):
    """Inputs that are generated before the build. Every output then says so."""

    seed: int = Field(ge=0)
    """The random seed. The same seed gives the same files."""
    sensors: dict[Text, SimulatedSensor]
    """The sampling and errors for each key of the recipe's `sensors`."""
