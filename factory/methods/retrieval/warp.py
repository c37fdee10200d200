"""TU Wien's change detection, given its parameters. CECR 7.1. Backscatter is in dB.

Observations and parameters are flat arrays by name, with one entry for each sample.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from factory.core.arrays import Array, Bool, Float64, Int64
from factory.methods.retrieval.flags import (
    FREEZING_K,
    RetrievalAdvisory,
    SurfaceState,
    Withheld,
    bits,
)

Columns = Mapping[str, Array]
BEAMS, GROUPS, REFERENCE_ANGLE = ("fore", "mid", "aft"), 12, 40.0
_POSSIBLE_DB, _POSSIBLE_ANGLES, _THAW_K, _HALF = (-60, 20), (10, 75), 3.0, 50


@dataclass(frozen=True)
class AdvisoryLimits:
    """The limits for flags. `keep_far` cuts values beyond the margin to the range, as in orbits."""

    min_sensitivity_db: float
    max_noise: float
    margin: float
    keep_far: bool


def triplets(observed: Columns) -> tuple[Float64, Float64]:
    """The three beams' backscatter, and their angles from the reference angle, as (3, samples)."""
    sigma, angle = (np.array([observed[f"{q}_{b}"] for b in BEAMS]) for q in ("sigma", "angle"))
    return sigma, angle - REFERENCE_ANGLE


def possible(observed: Columns) -> Bool:
    """Whether each sample's backscatter and angles are physically possible."""

    def within(values: Array, limits: tuple[float, float]) -> Bool:
        return (values > limits[0]) & (values < limits[1])

    if "sigma_mid" not in observed:
        return within(observed["sigma40"], _POSSIBLE_DB)
    sigma, x = triplets(observed)
    sound = within(sigma, _POSSIBLE_DB) & within(x + REFERENCE_ANGLE, _POSSIBLE_ANGLES)
    grouped = np.isfinite(observed.get("direction", 0) + observed.get("side", 0))
    return np.asarray(sound.all(axis=0) & (x[::2] != x[1]).all(axis=0) & grouped)


def azimuth_groups(observed: Columns) -> Int64:
    """Each beam's group, by beam, direction and side of the swath, as (3, samples)."""
    unknown = 0 * observed["sigma_mid"]
    direction, side = (observed.get(key, unknown) > 0 for key in ("direction", "side"))
    return np.asarray(np.arange(3)[:, None] + 3 * direction + 6 * side)


def incidence_effect(p: Columns, x: Array | float) -> tuple[Float64, Float64]:
    """The change in backscatter x degrees from the reference angle, and its variance."""
    half_square = 0.5 * np.square(x)
    variance = (p["slope_noise"] * x) ** 2 + (p["curvature_noise"] * half_square) ** 2
    return p["slope"] * x + p["curvature"] * half_square, variance


def azimuth_corrected(sigma: Float64, x: Float64, coefficients: Float64) -> Float64:
    """Backscatter without its azimuth effect. `coefficients` is (3 beams, samples, 3 powers)."""
    return sigma + coefficients[..., 0] + x * (coefficients[..., 1] + x * coefficients[..., 2])


def normalise(observed: Columns, p: Columns) -> tuple[Float64, Float64]:
    """Backscatter at 40 degrees, and its noise: the CECR's, with the azimuth correction's added."""
    if "sigma_mid" not in observed:
        return observed["sigma40"], observed.get("sigma40_noise", observed["sigma40"] * np.nan)
    sigma, x = triplets(observed)
    effect, variance = incidence_effect(p, x)
    sigma40 = (azimuth_corrected(sigma, x, p["azimuth"]) - effect).mean(axis=0)
    of_beams = (p["daily_esd"] ** 2 + variance).sum(axis=0) / 9
    return sigma40, np.sqrt(of_beams + p["azimuth_noise"] ** 2)


def surface_state(observed: Columns, sigma40: Float64, p: Columns) -> Array:
    """The freeze/thaw state: the input's own, else from temperature and two backscatter levels."""
    gap = np.full(sigma40.shape, np.nan)
    given = observed.get("surface_state", gap)
    celsius = observed.get("temperature", gap) - FREEZING_K
    freeze, melt = p.get("freeze_level", gap), p.get("melt_level", gap)
    rules = [
        (np.isin(given, list(SurfaceState)[1:]), given),
        (celsius > _THAW_K, SurfaceState.UNFROZEN),
        (np.isnan(celsius + freeze + sigma40), SurfaceState.UNKNOWN),
        ((celsius > -_THAW_K) & (sigma40 < melt), SurfaceState.MELTING),
        (sigma40 < freeze, SurfaceState.FROZEN),
    ]
    where, states = zip(*rules, strict=True)
    return np.asarray(np.select(where, states, SurfaceState.UNFROZEN), np.int8)


def retrieve(observed: Columns, p: Columns, limits: AdvisoryLimits) -> dict[str, Array]:
    """Soil moisture in percent of saturation, its uncertainty and flags, from backscatter."""
    with np.errstate(all="ignore"):
        sound = possible(observed)
        sigma40, noise = (np.where(sound, v, np.nan) for v in normalise(observed, p))
        sensitivity = p["wet"] - p["dry"]
        m = np.where(sensitivity > 0, (sigma40 - p["dry"]) / sensitivity, np.nan)
        references = ((1 - m) * p["dry_noise"]) ** 2 + (m * p["wet_noise"]) ** 2
        sm, uncertainty = 100 * m, 100 * np.sqrt(noise**2 + np.nan_to_num(references)) / sensitivity
    state, far = surface_state(observed, sigma40, p), abs(sm - 50) > 50 + limits.margin
    withheld = {
        Withheld.FROZEN: state >= SurfaceState.FROZEN,
        Withheld.OUT_OF_RANGE: far & (not limits.keep_far),
        Withheld.BAD_INPUT: ~sound,
        Withheld.NO_PARAMETERS: sound & np.isnan(sm),
    }
    flag = bits(withheld)
    advisory = {
        RetrievalAdvisory.RAISED_TO_0: (sm < 0) & ~far,
        RetrievalAdvisory.LOWERED_TO_100: (sm > 100) & ~far,
        RetrievalAdvisory.WET_CORRECTION: p.get("wet_correction", 0 * sm) > 0,
        RetrievalAdvisory.FAR_OUT_OF_RANGE: far,
        RetrievalAdvisory.LOW_SENSITIVITY: sensitivity < limits.min_sensitivity_db,
        RetrievalAdvisory.HIGH_NOISE: uncertainty > limits.max_noise,
        RetrievalAdvisory.TOPOGRAPHY: observed.get("topography", 0 * sm) > _HALF,
        RetrievalAdvisory.WETLAND: observed.get("wetland", 0 * sm) > _HALF,
        RetrievalAdvisory.FROST_NOT_RULED_OUT: state == SurfaceState.UNKNOWN,
    }
    return {
        "sm": np.where(flag == 0, sm.clip(0, 100), np.nan),
        "sm_uncertainty": np.where(flag == 0, uncertainty, np.nan),
        "flag": flag,
        "advisory": bits(advisory) * (flag == 0),
        "surface_state": state,
        "sigma40": sigma40,
        "sigma40_noise": noise,
    }


def parameters_at(
    tables: Columns, location: Int64, day: Int64, observed: Columns
) -> dict[str, Array]:
    """Each sample's parameters, from tables by location and day of the year."""
    picked = {
        k: t[location, day] if t.ndim == 2 else t[location] for k, t in tables.items() if t.ndim < 3
    }
    if "sigma_mid" in observed:
        rows = location * GROUPS + azimuth_groups(observed)
        picked["azimuth"] = tables["azimuth"].reshape(-1, 3).take(rows, axis=0)
    return picked
