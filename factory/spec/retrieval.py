"""Retrievals: where their inputs are, and their constants. The values are in conf/retrieval."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from factory.spec.base import Model, Text, invalid
from factory.spec.variable import Variable

Positive = Annotated[float, Field(gt=0)]
Fraction = Annotated[float, Field(ge=0, le=1)]
Role = Literal[
    "latitude", "longitude", "time", "temperature", "rain", "evaporation",
    "sigma_fore", "sigma_mid", "sigma_aft", "angle_fore", "angle_mid", "angle_aft",
    "direction", "side", "sigma40", "sigma40_noise", "slope", "slope_noise",
    "curvature", "curvature_noise", "dry", "wet",
    "surface_state", "arid", "topography", "wetland",
    "tb_h", "tb_v", "tb_ka", "tb_higher", "incidence", "sand", "clay", "bulk_density",
]  # fmt: skip


class _Retrieval(Model):
    inputs: dict[Role, Variable | float]
    """A variable of the file, a map, or a number. One that is optional may be absent."""


class _ChangeDetection(_Retrieval):
    min_sensitivity_db: Positive
    """Below it a value gets an advisory flag."""
    max_noise: Positive
    """In percent; above it likewise."""
    margin: Positive
    """Points beyond 0 or 100 that count as only a little out of range."""


class Warp(_ChangeDetection):
    """TU Wien's change detection on time series of backscatter. CECR chapter 7."""

    method: Literal["warp"]
    """Chosen by `retrieval=warp`."""
    dry_angle: float
    """Where vegetation does not change dry backscatter, in degrees."""
    wet_angle: float
    """The same for wet soil."""
    extremes: Annotated[float, Field(gt=0, lt=0.5)]
    """The share of samples that makes each reference."""
    window_days: Annotated[float, Field(ge=1, le=183)]
    """The half-width of the kernel of slope and curvature."""
    trials: int = Field(ge=2, le=10_000)
    """Of their Monte Carlo noise."""
    seed: int = Field(ge=0)
    """Of those trials."""
    min_samples: int = Field(ge=10)
    """For a location's parameters, and for a group's azimuth correction."""
    lowest_wet_db: float
    """The wet reference is raised to this."""
    arid_sensitivity_db: Positive
    """Where the input `arid` is above 0, it is raised this far above the dry one."""


class WarpOrbit(_ChangeDetection):
    """The same on a swath, with parameters that are known."""

    method: Literal["warp_orbit"]
    """Chosen by `retrieval=warp_orbit`."""
    parameters: Text | None = None
    """A file that `retrieval=warp` wrote; by default the swath's own references are used."""
    radius_km: Positive
    """Of the Hamming window."""
    min_neighbours: int = Field(ge=1)
    """Locations needed within it."""


class Lprm(_Retrieval):
    """The Land Parameter Retrieval Model. CECR chapter 8."""

    method: Literal["lprm"]
    """Chosen by `retrieval=lprm`, `lprm_c` or `lprm_x`."""
    frequency_ghz: Positive
    """Of `tb_h` and `tb_v`."""
    albedo: Annotated[float, Field(ge=0, lt=1)]
    """Single-scattering albedo."""
    mixing: Fraction
    """Q, the share of the other polarisation."""
    roughness: float = Field(ge=0)
    """h of dry soil."""
    roughness_slope: float = Field(ge=0)
    """How much h falls for each m3 m-3."""
    atmosphere: float = Field(ge=0)
    """Its optical depth at nadir."""
    ka_line: tuple[float, float]
    """Gain and offset from `tb_ka` to temperature, if there is no `temperature`."""
    max_vod: Positive
    """Above it the vegetation is too dense."""
    max_rfi_k: Positive
    """By how much `tb_v` may exceed `tb_higher`, the next band's."""
    tb_error_k: Positive
    """Of each polarisation."""
    temperature_error_k: float = Field(ge=0)
    """One standard deviation, as are the next two."""
    albedo_error: float = Field(ge=0)
    """Of `albedo`."""
    roughness_error: float = Field(ge=0)
    """Of h."""


class Soil(Model):
    """Van Genuchten's parameters. Water contents are in m3 m-3."""

    alpha: Positive
    """In 1/m."""
    n: float = Field(gt=1)
    """The pore-size index."""
    tortuosity: float
    """Mualem's exponent."""
    conductivity: Positive
    """At saturation, in m/s."""
    saturation: Fraction
    """The most that the soil holds."""
    residual: Positive
    """The least."""
    capacity: Fraction
    """Field capacity."""
    wilting: Fraction
    """Wilting point."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not self.residual < self.wilting < self.capacity < self.saturation:
            raise invalid(
                "its water contents are out of order.",
                "They must rise: residual, wilting, capacity, saturation.",
            )
        return self


class Assimilation(_Retrieval):
    """A four-layer soil driven by rain, with a simplified extended Kalman filter."""

    method: Literal["rootzone"]
    """Chosen by `retrieval=rootzone`."""
    observations: Text | None = None
    """A file or folder of surface moisture, as `extract` reads it; without it, the open loop."""
    soil: Soil
    """One for all locations."""
    roots: tuple[Positive, Positive]
    """The two decay rates of root density, in 1/m."""
    cover: Fraction
    """Of vegetation."""
    evaporation_mm: float = Field(ge=0)
    """The potential rate for a day, if there is no input `evaporation`."""
    spin_up_days: int = Field(ge=0)
    """The first days are run once beforehand."""
    background_error: Positive
    """In m3 m-3, as are the next two."""
    observation_error: Positive
    """After scaling to the model's top layer."""
    max_innovation: Positive
    """An observation further from the model is skipped, and a larger increment too."""
    max_noise: Positive
    """In percent of the observations' full range; a noisier one is skipped."""
    index: Literal["saturation", "effective"]
    """Liquid water over saturation, or the same above the residual."""
    members: int = Field(ge=0)
    """Runs with perturbed rain, whose spread is the uncertainty; under 2 there is none."""
    rain_error: float = Field(ge=0)
    """Of the logarithm of each day's rain in those runs."""
    seed: int = Field(ge=0)
    """Of those runs."""


SurfaceRetrieval = Annotated[Warp | WarpOrbit | Lprm, Field(discriminator="method")]


class RetrieveRequest(Model):
    """What `smfactory retrieve` is given."""

    retrieval: Annotated[Warp | WarpOrbit | Lprm | Assimilation, Field(discriminator="method")]
    out: Text
    data: Text = "."
