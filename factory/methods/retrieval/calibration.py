"""The change detection's parameters, from each location's whole record. CECR 7.1."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from factory.core.arrays import Array, Bool, Float64, Int64
from factory.core.calendar import DAYS_IN_YEAR
from factory.methods.retrieval import warp
from factory.methods.retrieval.flags import FREEZING_K, SurfaceState
from factory.methods.retrieval.warp import GROUPS, REFERENCE_ANGLE, Columns

_SLOPES = ("slope", "curvature", "slope_noise", "curvature_noise")
SHAPES: dict[str, tuple[int, ...]] = {
    "azimuth": (GROUPS, 3),
    **dict.fromkeys(("azimuth_noise", "esd", "wet_correction", "freeze_level", "melt_level"), ()),
    **dict.fromkeys((*_SLOPES, "dry", "wet", "dry_noise", "wet_noise"), (DAYS_IN_YEAR,)),
    "daily_esd": (DAYS_IN_YEAR,),
}
_DAYS = np.arange(DAYS_IN_YEAR)
_HANKEL = np.add.outer(np.arange(3), np.arange(3))
_MIN_PER_WINDOW, _NEAR_FREEZING_K = 5, 10


@dataclass(frozen=True)
class Settings:
    """The settings of the calibration. `spec.retrieval.Warp` describes each."""

    dry_angle: float
    wet_angle: float
    extremes: float
    window_days: float
    trials: int
    seed: int
    min_samples: int
    lowest_wet_db: float
    arid_sensitivity_db: float
    seasonal_noise: bool = False


def calibrate(
    observed: Columns, location: Int64, day: Int64, locations: int, how: Settings
) -> dict[str, Float64]:
    """The parameters by location, NaN where samples are too few. `day` is the day of the year."""
    tables = {name: np.full((locations, *shape), np.nan) for name, shape in SHAPES.items()}
    sound = np.flatnonzero(warp.possible(observed))
    sound = sound[np.argsort(location[sound], kind="stable")]
    ends = np.cumsum(np.bincount(location[sound], minlength=locations))
    for number, rows in enumerate(np.split(sound, ends[:-1])):
        with np.errstate(all="ignore"):
            found = _location({key: v[rows] for key, v in observed.items()}, day[rows], how)
        for name, values in found.items():
            tables[name][number] = values
    return tables


def _location(observed: Columns, day: Int64, how: Settings) -> dict[str, Array]:
    if day.size < how.min_samples:
        return {}
    levels, sigma40 = {}, np.full(day.size, np.nan)
    if np.any(observed.get("temperature", np.nan) < FREEZING_K):
        sigma40, noise = _normalised(observed, day, _angles(observed, day, how))
        levels = _freezing_levels(observed["temperature"] - FREEZING_K, sigma40, noise, how)
    thawed = warp.surface_state(observed, sigma40, levels) < SurfaceState.FROZEN
    if thawed.sum() < how.min_samples:
        return levels
    observed, day = {key: values[thawed] for key, values in observed.items()}, day[thawed]
    tables = _angles(observed, day, how)
    arid = "arid" in observed and bool(observed["arid"][0] > 0)
    sigma40, noise = _normalised(observed, day, tables)
    return levels | tables | _references(sigma40, noise, day, tables, arid, how)


def _normalised(observed: Columns, day: Int64, tables: Columns) -> tuple[Float64, Float64]:
    one = {name: np.asarray(table)[None] for name, table in tables.items()}
    return warp.normalise(observed, warp.parameters_at(one, np.zeros_like(day), day, observed))


def _angles(observed: Columns, day: Int64, how: Settings) -> dict[str, Array]:
    """How backscatter depends on the viewing geometry."""
    if "sigma_mid" not in observed:
        return {key: _by_day(observed.get(key, np.zeros(day.size)), day) for key in _SLOPES}
    (sigma, x), group = warp.triplets(observed), warp.azimuth_groups(observed)
    azimuth = _azimuth(sigma.ravel(), x.ravel(), group.ravel(), how.min_samples)
    sigma = warp.azimuth_corrected(sigma, x, azimuth[group])
    esd = np.std(sigma[0] - sigma[2], ddof=1) / np.sqrt(2)
    daily = _daily_esd(sigma, day, esd, how) if how.seasonal_noise else np.full(DAYS_IN_YEAR, esd)
    tables = {"azimuth": azimuth, "azimuth_noise": np.zeros(()), "esd": esd, "daily_esd": daily}
    tables |= _slopes(sigma, x, day, daily[:, None], how)
    # Each kind of pass has its own wet and dry days, which leak into its three coefficients.
    passes = np.count_nonzero(np.bincount(group[1]) >= how.min_samples)
    leaked = _normalised(observed, day, tables)[0].var() * 3 * max(passes - 1, 0) / day.size
    return tables | {"azimuth_noise": np.sqrt(leaked)}


def _by_day(values: Float64, day: Int64) -> Float64:
    known = np.isfinite(values)
    total, count = (np.bincount(day[known], w, DAYS_IN_YEAR) for w in (values[known], None))
    return _bridged(total / count, count > 0)


def _bridged(cycle: Float64, known: Bool) -> Float64:
    """Days without data, such as a frozen winter, lie on the line between their neighbours."""
    if not known.any():
        return np.full(DAYS_IN_YEAR, np.nan)
    return np.asarray(np.interp(_DAYS, _DAYS[known], cycle[known], period=DAYS_IN_YEAR))


def _azimuth(sigma: Float64, x: Float64, group: Int64, least: int) -> Float64:
    """The quadratic of all samples, less that of each group."""
    powers = [np.ones(x.size), x, x * x, x * x * x, (x * x) ** 2]
    left = np.array([np.bincount(group, p, GROUPS) for p in powers]).T
    right = np.array([np.bincount(group, p * sigma, GROUPS) for p in powers[:3]]).T
    own = np.einsum("gij,gj->gi", np.linalg.pinv(left[:, _HANKEL]), right)
    pooled = np.linalg.pinv(left.sum(axis=0)[_HANKEL]) @ right.sum(axis=0)
    return np.where(left[:, :1] >= least, pooled - own, 0)


@cache
def _kernel_and_draws(how: Settings) -> tuple[Float64, Float64]:
    apart = abs((_DAYS - _DAYS[:, None] + DAYS_IN_YEAR // 2) % DAYS_IN_YEAR - DAYS_IN_YEAR // 2)
    draws = np.random.default_rng(how.seed).standard_normal((2, DAYS_IN_YEAR, how.trials))
    return 0.75 * np.maximum(1 - (apart / how.window_days) ** 2, 0), draws


def _daily_esd(sigma: Float64, day: Int64, esd: float, how: Settings) -> Float64:
    """One beam's noise round each day of the year; the whole record's where samples are few.

    Crops make the fore and aft beams differ far more in one season than in another.
    """
    kernel, _ = _kernel_and_draws(how)
    count = np.bincount(day, minlength=DAYS_IN_YEAR)
    squares = np.bincount(day, (sigma[0] - sigma[2]) ** 2 / 2, DAYS_IN_YEAR)
    enough = (kernel > 0) @ count >= how.min_samples
    return np.where(enough, np.sqrt(kernel @ squares / (kernel @ count)), esd)


def _slopes(
    sigma: Float64, x: Float64, day: Int64, esd: Float64 | float, how: Settings
) -> dict[str, Array]:
    """A line through the local slopes round each day of the year, and its Monte Carlo noise.

    The fit sees the beams only through two sums for each day. So each trial perturbs those sums,
    with the covariance that noise on every beam gives them: the same trial, with far fewer draws.
    """
    kernel, draws = _kernel_and_draws(how)
    gain, place = 1 / (x[1] - x[::2]), (x[1] + x[::2]) / 2
    local = (sigma[1] - sigma[::2]) * gain

    def daily(values: Float64) -> Float64:
        return np.asarray(np.bincount(day, values.sum(axis=0), DAYS_IN_YEAR)[:, None], np.float64)

    n, sx, sxx = (kernel @ daily(v) for v in (np.ones_like(place), place, place**2))
    determinant = n * sxx - sx**2

    def fit(y: Float64, xy: Float64) -> tuple[Float64, Float64]:
        y, xy = kernel @ y, kernel @ xy
        return (sxx * y - sx * xy) / determinant, (n * xy - sx * y) / determinant

    u, v = (np.vstack([w, w.sum(axis=0)]) for w in (gain, gain * place))  # the mid beam is in both
    first = np.sqrt(daily(u * u))
    shared = daily(u * v) / np.where(first > 0, first, 1)
    own = np.sqrt(np.maximum(daily(v * v) - shared**2, 0))
    trials = fit(esd * first * draws[0], esd * (shared * draws[0] + own * draws[1]))
    cycles = [c[:, 0] for c in fit(daily(local), daily(local * place))]
    cycles += [trial.std(axis=1, ddof=1) for trial in trials]
    known = ((n >= _MIN_PER_WINDOW) & (determinant > n * n))[:, 0]
    return {name: _bridged(cycle, known) for name, cycle in zip(_SLOPES, cycles, strict=True)}


def _references(
    sigma40: Float64, noise: Float64, day: Int64, tables: Columns, arid: bool, how: Settings
) -> dict[str, Array]:
    count, found = max(int(how.extremes * day.size), 1), {}
    for name, angle, sign in (("dry", how.dry_angle, 1), ("wet", how.wet_angle, -1)):
        effect, variance = warp.incidence_effect(tables, angle - REFERENCE_ANGLE)
        turned = sigma40 + effect[day]
        extreme = np.argpartition(sign * turned, count - 1)[:count]
        found[name] = turned[extreme].mean() - effect
        of_mean = (noise[extreme] ** 2 + variance[day[extreme]]).sum() / count**2
        found[f"{name}_noise"] = np.sqrt(of_mean + variance)
    arid_floor = found["dry"].max() + how.arid_sensitivity_db if arid else -np.inf
    wet = np.maximum(found["wet"], max(how.lowest_wet_db, arid_floor))
    return found | {"wet": wet, "wet_correction": (wet - found["wet"]).max()}


def _freezing_levels(
    celsius: Float64, sigma40: Float64, noise: Float64, how: Settings
) -> dict[str, Array]:
    """From the logistic curve of backscatter on temperature that fits best; none without a step."""
    near = (abs(celsius) < _NEAR_FREEZING_K) & np.isfinite(sigma40)
    t, y = celsius[near], sigma40[near]
    if 2 * min((t < 0).sum(), (t > 0).sum()) < how.min_samples:
        return {}
    centre, width = (axis.reshape(-1, 1) for axis in np.meshgrid(np.arange(-4, 5), (0.5, 1, 2)))
    curves = 1 / (1 + np.exp((centre - t) / width))
    centred = curves - curves.mean(axis=1, keepdims=True)
    covariance = centred @ y
    steps = np.nan_to_num(covariance / np.square(centred).sum(axis=1))
    best = np.argmax(steps * covariance)
    low, frozen = y.mean() - steps[best] * curves[best].mean(), y[curves[best] < 0.5]
    if not steps[best] > 3 * np.nan_to_num(noise[near]).mean() or frozen.size < 2:
        return {}
    return {"freeze_level": low + steps[best] / 2, "melt_level": low - 3 * frozen.std()}
