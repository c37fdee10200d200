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
    """The inputs: each a variable, of this `file` or another, or a number. Some may be absent."""


class _ChangeDetection(_Retrieval):
    min_sensitivity_db: Positive
    """The wet less the dry reference, below which a value gets an advisory flag."""
    max_noise: Positive
    """The noise in percent above which a value gets an advisory flag."""
    margin: Positive
    """The percentage points beyond 0 or 100 that count as only a little out of range."""


class Warp(_ChangeDetection):
    """TU Wien's change detection on time series of backscatter. CECR chapter 7."""

    method: Literal["warp"]
    """The method, chosen by `retrieval=warp`."""
    dry_angle: float
    """The incidence angle in degrees at which vegetation does not change dry backscatter."""
    wet_angle: float
    """The incidence angle in degrees at which vegetation does not change wet backscatter."""
    extremes: Annotated[float, Field(gt=0, lt=0.5)]
    """The share of samples that makes each reference."""
    window_days: Annotated[float, Field(ge=1, le=183)]
    """The half-width of the kernel of slope and curvature."""
    trials: int = Field(ge=2, le=10_000)
    """The number of Monte Carlo trials for the noise of slope and curvature."""
    seed: int = Field(ge=0)
    """The random seed of those trials."""
    min_samples: int = Field(ge=10)
    """The fewest samples for a location's parameters, and for a group's azimuth correction."""
    lowest_wet_db: float
    """The lowest wet reference; a lower one is raised to this."""
    arid_sensitivity_db: Positive
    """The least gap from the dry up to the wet reference, where the input `arid` is above 0."""
    seasonal_noise: bool = False
    """Whether a beam's noise is estimated for each day of the year, with the slope's kernel."""


class WarpOrbit(_ChangeDetection):
    """TU Wien's change detection on a swath, with parameters that are known."""

    method: Literal["warp_orbit"]
    """The method, chosen by `retrieval=warp_orbit`."""
    parameters: Text | None = None
    """A file that `retrieval=warp` wrote; by default the swath's own references are used."""
    radius_km: Positive
    """The radius of the Hamming window that carries the parameters to the swath."""
    min_neighbours: int = Field(ge=1)
    """The fewest locations with parameters within that radius."""


class Lprm(_Retrieval):
    """The Land Parameter Retrieval Model. CECR chapter 8."""

    method: Literal["lprm"]
    """The method, chosen by `retrieval=lprm`, `lprm_c` or `lprm_x`."""
    frequency_ghz: Positive
    """The frequency of `tb_h` and `tb_v`."""
    albedo: Annotated[float, Field(ge=0, lt=1)]
    """Single-scattering albedo."""
    mixing: Fraction
    """The polarisation mixing Q: the share of the other polarisation."""
    roughness: float = Field(ge=0)
    """The roughness h of dry soil."""
    roughness_slope: float = Field(ge=0)
    """The fall in h for each m3 m-3 of soil moisture."""
    atmosphere: float = Field(ge=0)
    """The atmosphere's optical depth at nadir."""
    ka_line: tuple[float, float]
    """Gain and offset from `tb_ka` to temperature, if there is no `temperature`."""
    max_vod: Positive
    """The optical depth above which the vegetation is too dense."""
    max_rfi_k: Positive
    """The limit of radio interference: how far `tb_v` may exceed `tb_higher`, the next band's."""
    tb_error_k: Positive
    """The error of each polarisation's brightness temperature."""
    temperature_error_k: float = Field(ge=0)
    """The error of the temperature, as one standard deviation."""
    albedo_error: float = Field(ge=0)
    """The error of `albedo`, as one standard deviation."""
    roughness_error: float = Field(ge=0)
    """The error of the roughness h, as one standard deviation."""


class Soil(Model):
    """Van Genuchten's parameters. Water contents are in m3 m-3."""

    alpha: Positive
    """The inverse of the air-entry suction, in 1/m."""
    n: float = Field(gt=1)
    """The pore-size index."""
    tortuosity: float
    """Mualem's exponent."""
    conductivity: Positive
    """The hydraulic conductivity at saturation, in m/s."""
    saturation: Fraction
    """The saturated water content: the most that the soil holds."""
    residual: Positive
    """The residual water content: the least that the soil holds."""
    capacity: Fraction
    """Field capacity."""
    wilting: Fraction
    """Wilting point."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not self.residual < self.wilting < self.capacity < self.saturation:
            remedy = "They must rise: residual, wilting, capacity, saturation."
            raise invalid("its water contents are out of order.", remedy)
        return self


class Assimilation(_Retrieval):
    """A four-layer soil driven by rain, with a simplified extended Kalman filter."""

    method: Literal["rootzone"]
    """The method, chosen by `retrieval=rootzone`."""
    observations: Text | None = None
    """A file or folder of surface moisture, as `extract` reads it; without it, the open loop."""
    soil: Soil
    """The soil, which is the same at all locations."""
    roots: tuple[Positive, Positive]
    """The two decay rates of root density, in 1/m."""
    cover: Fraction
    """The share of the ground that vegetation covers."""
    evaporation_mm: float = Field(ge=0)
    """The potential evaporation of a day, if there is no input `evaporation`."""
    missing_rain: Literal["zero", "seasonal_mean"] = "zero"
    """The rain where none is reported: none, or the location's mean for that time of the year."""
    spin_up_days: int = Field(ge=0)
    """The number of first days that are run once beforehand."""
    background_error: Positive
    """The error of the model's water content, in m3 m-3."""
    observation_error: Positive
    """The error of an observation after scaling to the model's top layer, in m3 m-3."""
    max_innovation: Positive
    """The largest distance from the model, and increment, in m3 m-3. A larger one is skipped."""
    max_noise: Positive
    """The largest noise, in percent of the observations' full range; a noisier one is skipped."""
    index: Literal["saturation", "effective"]
    """The wetness index: liquid water over saturation, or the same above the residual."""
    members: int = Field(ge=0)
    """The number of runs with perturbed rain, whose spread is the uncertainty; none under 2."""
    rain_error: float = Field(ge=0)
    """The standard deviation of the logarithm of each day's rain in those runs."""
    seed: int = Field(ge=0)
    """The random seed of those runs."""


SurfaceRetrieval = Annotated[Warp | WarpOrbit | Lprm, Field(discriminator="method")]


class RetrieveRequest(Model):
    """The settings that `smfactory retrieve` is given."""

    retrieval: Annotated[Warp | WarpOrbit | Lprm | Assimilation, Field(discriminator="method")]
    out: Text
    data: Text = "."
