"""The Land Parameter Retrieval Model, and its analytical error. CECR chapter 8."""

from typing import NamedTuple

import numpy as np

from factory.core.arrays import Array, Float64
from factory.methods.retrieval.flags import FREEZING_K, RetrievalAdvisory, Withheld, bits

_ICE, _ROCK, _PARTICLE_DENSITY = 3.2 + 0.1j, 5.5 + 0.2j, 2.65
_BISECTIONS, _LEAST_POLARISATION, _STEP = 30, 1e-4, 1e-6


class Band(NamedTuple):
    """The model's constants for one frequency. Albedo and roughness may be given by pixel."""

    frequency_ghz: float
    albedo: Array | float
    mixing: float
    roughness: Array | float
    roughness_slope: float
    atmosphere: float


class Errors(NamedTuple):
    """The standard deviations of the model's inputs."""

    tb_error_k: float
    temperature_error_k: float
    albedo_error: float
    roughness_error: float


class Surface:
    """The forward model of some pixels: all that is known but their moisture and vegetation."""

    def __init__(
        self, band: Band, kelvin: Array, incidence: Array, sand: Array, clay: Array, density: Array
    ) -> None:
        self.band, self.kelvin, self.cos = band, kelvin, np.cos(np.radians(incidence))
        self.porosity = 1 - density / _PARTICLE_DENSITY
        wilting, t = 0.06774 - 0.064 * sand + 0.478 * clay, kelvin - FREEZING_K
        self._transition, self._gamma = 0.165 + 0.49 * wilting, 0.481 - 0.57 * wilting
        static = np.polyval([1.075e-5, 6.295e-4, -0.4147, 88.045], t)
        relaxation = np.polyval([-5.096e-16, 6.938e-14, -3.824e-12, 1.1109e-10], t)
        self._water = 4.9 + (static - 4.9) / (1 - 1j * relaxation * band.frequency_ghz * 1e9)

    def permittivity(self, sm: Array) -> Float64:
        """The soil's dielectric constant: the modulus of Wang and Schmugge's mixture."""
        bound = np.minimum(sm, self._transition)
        adsorbed = _ICE + (self._water - _ICE) * (self._gamma * bound / self._transition)
        solid_and_air = (self.porosity - sm) + (1 - self.porosity) * _ROCK
        return np.asarray(abs(bound * adsorbed + (sm - bound) * self._water + solid_and_air))

    def roughness(self, sm: Array) -> Float64:
        return np.asarray(np.maximum(self.band.roughness - self.band.roughness_slope * sm, 0))

    def mixed(self, pair: Array, sm: Array) -> Float64:
        """The H and V reflectivities of a rough surface, from those of a smooth one."""
        q = self.band.mixing
        damping = np.exp(-self.roughness(sm) * self.cos)
        return np.asarray(((1 - q) * pair + q * pair[::-1]) * damping)

    def emissivity(self, sm: Array) -> Float64:
        """The soil's emissivity in H and V polarisation, as (2, pixels)."""
        k = self.permittivity(sm)
        root, c = np.sqrt(k - 1 + self.cos**2), self.cos * np.array([np.ones_like(k), k])
        return 1 - self.mixed(((c - root) / (c + root)) ** 2, sm)

    def brightness(self, emissivity: Array, vod: Array) -> Float64:
        """The brightness temperature of the tau-omega model, seen through the atmosphere."""
        g, clear = np.exp(-vod / self.cos), 1 - self.band.albedo
        land = self.kelvin * ((g - clear * (1 - g) * g) * emissivity + clear * (1 - g * g))
        air = np.exp(-self.band.atmosphere / self.cos)
        sky = (70.2 + 0.72 * self.kelvin) * (1 - air)
        reflected = (1 - emissivity) * (sky + 2.7 * air) * g * g * (self.band.atmosphere > 0)
        return np.asarray(sky + air * (land + reflected))

    def optical_depth(self, emissivity: Array, polarisation: Array) -> Float64:
        """The vegetation optical depth, from the polarisation ratio. Meesters et al. (2005)."""
        (h, v), albedo = emissivity, self.band.albedo
        a = 0.5 * ((v - h) / polarisation - v - h)
        ad = a * 0.5 * albedo / (1 - albedo)
        return np.asarray(np.maximum(self.cos * np.log(ad + np.sqrt(ad * ad + a + 1)), 0))


def solve(surface: Surface, tb_h: Array, tb_v: Array) -> tuple[Float64, Float64]:
    """Moisture and optical depth; NaN where no moisture from 0 to 1 gives the observation."""
    polarisation = (tb_v - tb_h) / (tb_v + tb_h)

    def too_warm(sm: Array) -> Array:
        emissivity = surface.emissivity(sm)
        vod = surface.optical_depth(emissivity, polarisation)
        return np.sign(surface.brightness(emissivity[0], vod) - tb_h)

    low = np.zeros(tb_h.shape)
    when_dry = too_warm(low)
    solvable = (when_dry * too_warm(low + 1) < 0) & (polarisation > _LEAST_POLARISATION)
    for step in 0.5 ** np.arange(1, _BISECTIONS + 1):
        low += step * (too_warm(low + step) == when_dry)
    sm = np.where(solvable, low, np.nan)
    return sm, surface.optical_depth(surface.emissivity(sm), polarisation)


def uncertainty(surface: Surface, sm: Array, vod: Array, errors: Errors) -> Float64:
    """The standard error of the moisture, after Parinussa et al.

    (2011). It adds a term for roughness that depends on moisture. It leaves out the atmosphere, the
    soil maps' errors, and the effect of warmth on water.
    """
    t, c, clear = surface.kelvin, surface.cos, 1 - surface.band.albedo
    e, k, g = surface.emissivity(sm), surface.permittivity(sm), np.exp(-vod / surface.cos)
    f, d = g - clear * (1 - g) * g, np.sqrt(k - 1 + c * c)
    k_slope, h_slope = (
        (of(sm + _STEP) - of(sm - _STEP)) / (2 * _STEP)
        for of in (surface.permittivity, surface.roughness)
    )
    falls = [(c - d) / (d * (c + d) ** 3), (k / d - 2 * d) * (k * c - d) / (k * c + d) ** 3]
    by_roughness = t * f * (1 - e) * c
    by_permittivity = t * f * surface.mixed(2 * c * np.array(falls), sm)
    by_moisture = by_permittivity * k_slope + by_roughness * h_slope
    by_canopy = t * ((1 - clear * (1 - 2 * g)) * e - 2 * clear * g)
    row = np.array([-by_canopy[1], by_canopy[0]])  # of the inverse, but for the determinant
    row /= (row * by_moisture).sum(axis=0)
    others = (
        (f * e + clear * (1 - g * g)) * errors.temperature_error_k,
        t * ((1 - g) * g * e - 1 + g * g) * errors.albedo_error,
        by_roughness * errors.roughness_error,
    )
    variance = np.square(row * errors.tb_error_k).sum(axis=0)
    return np.asarray(np.sqrt(variance + sum((row * j).sum(axis=0) ** 2 for j in others)))


def retrieve(
    given: dict[str, Array], band: Band, errors: Errors, max_vod: float, max_rfi_k: float
) -> dict[str, Array]:
    """Soil moisture, its uncertainty, optical depth and flags, from brightness temperatures."""
    tb_h, tb_v, kelvin = given["tb_h"], given["tb_v"], given["temperature"]
    angle, sand, clay, density = (given[k] for k in ("incidence", "sand", "clay", "bulk_density"))
    sound = (np.minimum(tb_h, tb_v) > 0) & (np.maximum(tb_h, tb_v) < 350)
    sound &= abs(kelvin - 260) < 100
    sound &= (angle > 0) & (angle < 80) & (density > 0) & (density < _PARTICLE_DENSITY)
    sound &= (np.minimum(sand, clay) >= 0) & (sand + clay <= 1.001)
    with np.errstate(all="ignore"):
        surface = Surface(band, kelvin, angle, sand, clay, density)
        sm, vod = solve(surface, tb_h, tb_v)
        noise = uncertainty(surface, sm, vod, errors)
    thawed = sound & (kelvin > FREEZING_K)
    withheld = {
        Withheld.BAD_INPUT: ~sound,
        Withheld.FROZEN: sound & ~thawed,
        Withheld.INTERFERENCE: sound & (tb_v - given.get("tb_higher", tb_v) > max_rfi_k),
        Withheld.NO_CONVERGENCE: thawed & np.isnan(sm),
        Withheld.DENSE_VEGETATION: thawed & (vod > max_vod),
    }
    flag, too_wet = bits(withheld), sm > surface.porosity
    advisory = {
        RetrievalAdvisory.ABOVE_POROSITY: too_wet,
        RetrievalAdvisory.OPTICAL_DEPTH_AT_0: vod == 0,
    }
    return {
        "sm": np.where(flag == 0, sm, np.nan),
        "sm_uncertainty": np.where((flag == 0) & (vod > 0), noise, np.nan),
        "flag": flag,
        "advisory": bits(advisory) * (flag == 0),
        "vod": np.where(flag & ~Withheld.DENSE_VEGETATION.value == 0, vod, np.nan),
        "temperature": np.where(sound, kelvin, np.nan),
    }
