"""The daily root-zone index from rain, with surface moisture assimilated where there is any."""

import os
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from factory.core.arrays import Array, Float64
from factory.core.observations import Observations
from factory.errors import InputError
from factory.methods.retrieval import soil
from factory.methods.retrieval.flags import RetrievalAdvisory, Withheld
from factory.methods.retrieval.soil import STEPS_PER_DAY, THICKNESS
from factory.retrieval.forcing import Weather, read_weather
from factory.retrieval.output import Result
from factory.spec.retrieval import Assimilation

_MIN_OBSERVATIONS = 20
_Location = tuple[dict[str, Array], Float64]


def of_rain(
    files: Sequence[Path],
    root: Path,
    how: Assimilation,
    observe: Callable[[Array, Array, range], Observations],
    run_all: Callable[[Sequence[Callable[[], _Location]]], list[_Location]],
) -> Result:
    """The root zone at each location of some files of rain.

    `observe` gives the surface moisture at latitudes and longitudes, by their number and time.
    """
    weather = list(read_weather(files, root, how))
    if not any(np.isfinite(own.columns["rain"]).any() for own in weather):
        raise InputError(f"{os.path.commonpath(files)}: it holds no value of rain.")
    first, last = min(own.time[0] for own in weather), max(own.time[-1] for own in weather)
    days = range(int(np.floor(first)), max(int(np.ceil(last)), int(np.floor(first)) + 1))
    lat, lon = np.array([(own.lat, own.lon) for own in weather]).T
    surface = observe(lat, lon, days) if how.observations else Observations.concatenate([])
    starts = np.searchsorted(surface.point, np.arange(1, lat.size))
    observed = np.split(np.array([surface.time, surface.sm]), starts, axis=1)
    calls = [partial(_location, *own, days, how) for own in zip(weather, observed, strict=True)]
    results, innovations = zip(*run_all(calls), strict=True)
    if how.observations and not any(map(len, innovations)):
        raise InputError(
            f"{root / how.observations}: no location with rain has {_MIN_OBSERVATIONS} valid "
            "observations of that period within reach."
        )
    dimensions = "locations", "time"
    variables = {name: (dimensions, np.array([r[name] for r in results])) for name in results[0]}
    time = np.arange(days.start, days.stop + 1.0)
    axes = {"lat": (("locations",), lat), "lon": (("locations",), lon), "time": (("time",), time)}
    read = (key for own in weather for key, v in own.columns.items() if np.isfinite(v).any())
    used = [*dict.fromkeys(read), f"{sum(map(len, innovations)):,} observations"]
    notes = list(_notes(results, innovations, how))
    return Result({**variables, **axes}, "percent", used, is_series=True, notes=notes)


def _notes(
    results: Sequence[dict[str, Array]], innovations: Sequence[Float64], how: Assimilation
) -> Iterator[str]:
    if gaps := sum(np.count_nonzero(own["advisory"][own["flag"] == 0]) for own in results):
        taken = "none" if how.missing_rain == "zero" else "the season's mean"
        yield f"Rain is missing on {gaps:,} days, wholly or in part. It is taken as {taken}."
    if not how.observations:
        return
    with_rain = [d for d, own in zip(innovations, results, strict=True) if not own["flag"].all()]
    if unobserved := sum(own.size == 0 for own in with_rain):
        yield (
            f"{unobserved:,} of {len(with_rain):,} locations with rain have fewer than "
            f"{_MIN_OBSERVATIONS} valid observations within reach, and are the open loop."
        )
    found = np.concatenate(innovations)
    yield (
        f"The innovations have an RMS of {np.sqrt(np.mean(found**2)):.3f} m3 m-3, where the stated "
        f"errors give about {np.hypot(how.background_error, how.observation_error):.3f}. "
        f"{np.mean(abs(found) > how.max_innovation):.0%} exceed max_innovation and are skipped."
    )


def _location(weather: Weather, observed: Array, days: range, how: Assimilation) -> _Location:
    """The daily variables, and the innovation of each observation that the filter was offered."""
    edges = days.start + np.arange(len(days) * STEPS_PER_DAY + 1) / STEPS_PER_DAY
    forcing, gaps = weather.forcing(edges, how)
    land = soil.Land(**how.soil.model_dump(), cover=how.cover, roots=soil.root_shares(how.roots))
    errors = soil.Filter(how.background_error, how.observation_error, how.max_innovation)
    none, spin_up = np.full(len(forcing), np.nan), how.spin_up_days * STEPS_PER_DAY
    start = soil.run(np.full(4, land.capacity), forcing[:spin_up], none, land, errors)[0][-1]
    open_loop = soil.run(start, forcing, none, land, errors)[1]
    scaled = none if gaps.all() else _scaled(observed, open_loop, forcing, days)
    liquid = np.append(forcing[0, 2], forcing[STEPS_PER_DAY - 1 :: STEPS_PER_DAY, 2])
    floor = land.residual if how.index == "effective" else 0.0

    def run(rain_factor: Array | float) -> tuple[Float64, Float64]:
        """The index of each layer by day, and the innovations by step."""
        perturbed = np.column_stack([forcing[:, 0] * rain_factor, forcing[:, 1:]])
        water, _, _, innovations = soil.run(start, perturbed, scaled, land, errors)
        index = (water.T * liquid - floor) / (land.saturation - floor)
        return 100 * np.clip(index, 0, 1), innovations

    (layers, innovations), spread = run(1), np.full(liquid.size, np.nan)
    if how.members > 1 and not gaps.all():
        random, sigma = np.random.default_rng(how.seed), how.rain_error
        factors = random.lognormal(-(sigma**2) / 2, sigma, (how.members, len(days)))
        spread = np.std([_metre(run(f.repeat(STEPS_PER_DAY))[0]) for f in factors], axis=0, ddof=1)
    layers[:, np.full(liquid.size, gaps.all())] = np.nan
    gap = np.append(False, gaps.reshape(-1, STEPS_PER_DAY).any(axis=1))
    variables = {"sm": _metre(layers), "sm_uncertainty": spread}
    variables |= {f"swi{number}": layer for number, layer in enumerate(layers, 1)}
    variables["flag"] = np.isnan(layers[0]) * Withheld.BAD_INPUT
    variables["advisory"] = gap * RetrievalAdvisory.GAP_IN_RAIN
    if how.observations:
        by_day = np.ma.masked_invalid(innovations.reshape(-1, STEPS_PER_DAY)).mean(axis=1)
        variables["innovation"] = np.append(np.nan, by_day.filled(np.nan))
    return variables, innovations[np.isfinite(innovations)]


def _metre(layers: Sequence[Array] | Array) -> Float64:
    return np.asarray(THICKNESS[:3] @ layers[:3])


def _scaled(observed: Array, top: Float64, forcing: Float64, days: range) -> Float64:
    """The observations on thawed soil by step, with the mean and spread of the open loop."""
    time, values = observed[:, np.isfinite(observed[1])]
    step = np.clip(np.round((time - days.start) * STEPS_PER_DAY).astype(int) - 1, 0, top.size - 1)
    step, values = (column[forcing[step, 2] == 1] for column in (step, values))
    scaled = np.full(top.size, np.nan)
    if step.size >= _MIN_OBSERVATIONS and values.std() > 0:
        scaled[step] = top[step].mean() + (values - values.mean()) * top[step].std() / values.std()
    return scaled
