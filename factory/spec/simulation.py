"""How each sensor sees the hidden truth of a simulated record."""

from typing import Literal

from pydantic import Field

from factory.spec.base import Model, Text
from factory.spec.sensor import Direction


class SimulatedSensor(Model):
    """Sampling and errors. Errors are fractions of the sensor's full range."""

    spacing_km: float = Field(27.8, ge=5)
    """Between nodes."""
    nodes: Literal["regular", "equidistant", "ease2"] = "regular"
    """The grid of a series or an image. Swath nodes move from pass to pass."""
    passes: dict[Direction, float] = {}
    """Local solar hour of each overpass. A model has none."""
    step_hours: int = Field(3, ge=1, le=24)
    """A model's time step."""
    precession_hours: float = 0
    """How much earlier the passes come each day."""
    revisit: float = Field(1, gt=0, le=1)
    """The chance that a pass sees a place."""
    latitudes: tuple[float, float] = (-90, 90)
    """The band it can see."""
    offset: float = 0
    """Added to every value."""
    gain: float = Field(1, gt=0)
    """Multiplies the truth."""
    exponent: float = Field(1, gt=0)
    """Bends the response."""
    seasonal_bias: float = 0
    """Amplitude of a false annual cycle."""
    noise: float = Field(0, ge=0)
    """Standard deviation over bare soil."""
    vegetation_effect: float = 0
    """Noise grows by exp(this x optical depth)."""
    blind_when_frozen: bool = False
    """Give no value on frozen soil, rather than a wrong one."""


class Simulation(Model):
    """If present, the inputs are generated before the build, and every output says so."""

    seed: int = Field(ge=0)
    """The same seed gives the same files."""
    sensors: dict[Text, SimulatedSensor]
    """One for each key of the recipe's `sensors`."""
