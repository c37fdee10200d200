"""Read, resample, rescale and merge one cell: the factory against pynetcf and pytesmo."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from pytesmo.cdf_matching import CDFMatching
from pytesmo.temporal_matching import temporal_collocation

from benchmarks.archive import Reader, race
from factory.core.arrays import Array
from factory.engine import run, scope
from factory.engine.executor import Executor, Runner
from factory.engine.inputs import find_inputs
from factory.engine.writing import WriteProduct
from factory.io.cache import Cache
from factory.spec.recipe import Recipe
from factory.steps.chain import compile_recipe

_PERCENTILES = [0, 5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 100]
_HALF_A_DAY = pd.Timedelta(hours=12)
_GLDAS = ["SoilMoi0_10cm_inst", "SoilTMP0_10cm_inst", "SWE_inst"]


def ours(recipe: Recipe) -> Array:
    """With the checksums of the inputs and the cache's writes, which the other side has not."""
    with tempfile.TemporaryDirectory() as folder:
        plan, runner = (
            compile_recipe(recipe),
            Runner(Executor(1), Cache(Path(folder)), Path(folder)),
        )
        (graph,) = run.fit(plan, find_inputs(recipe, plan.days_read), runner).graphs
        (write,) = plan.steps_of(WriteProduct)
        (source,) = plan.nodes[write].inputs
        return graph.evaluate([source])[source].sm


def theirs(recipe: Recipe) -> Array:
    columns = {
        "amsre": ["sm", "vod"],
        "ers": ["sm", "ssf"],
        "ascat": ["sm", "ssf"],
        "gldas": _GLDAS,
    }
    readers = {
        k: Reader(Path(recipe.data or "", k), columns.get(k, ["sm"])) for k in recipe.sensors
    }
    days = pd.date_range("1978-11-01", "2012-12-31", unit="ns")
    periods = {
        key: days[
            days.slice_indexer(*(str(d) if d else None for d in (s.period.start, s.period.end)))
        ]
        for key, s in recipe.sensors.items()
    }
    pixels = scope.written_pixels(recipe)
    return np.array(
        [
            _point(
                {
                    k: _daily(k, r.read(lon, lat), periods[k]).reindex(days)
                    for k, r in readers.items()
                }
            )
            for lat, lon in zip(pixels.latitude, pixels.longitude, strict=True)
        ]
    )


def _daily(key: str, frame: pd.DataFrame, days: pd.DatetimeIndex) -> pd.DataFrame:
    if key == "gldas":
        sm, temperature, snow = (frame[name] for name in _GLDAS)
        valid = (sm[(temperature >= 273.15) & (snow == 0)] / 100).to_frame("sm")
    elif "ssf" in frame:
        valid = frame[frame["ssf"] < 2]
    else:
        valid = frame[(frame["sm"] > 0) & (frame["sm"] <= 1.000001)]
    return temporal_collocation(days, valid, _HALF_A_DAY, return_distance=True)


def _scaled(source: Array, reference: Array, paired: Array | None, highest: float) -> Array:
    if paired is None:
        x, y = source[np.isfinite(source)], reference[np.isfinite(reference)]
    else:
        x, y = (side[paired & np.isfinite(source + reference)] for side in (source, reference))
    scaled = (
        CDFMatching(percentiles=_PERCENTILES, minobs=20, linear_edge_scaling=False)
        .fit(x, y)
        .predict(source)
    )
    return np.where((scaled > -1e-6 * highest) & (scaled < 1.000001 * highest), scaled, np.nan)


def _point(daily: dict[str, pd.DataFrame]) -> Array:
    sm = {key: frame["sm"].to_numpy(float) for key, frame in daily.items()}
    days, always = daily["gldas"].index, np.ones(sm["gldas"].size, bool)
    apart = daily["ssmi"]["distance_other"] - daily["amsre"]["distance_other"]
    smmr = _scaled(sm["smmr"], sm["amsre"], None, 1)
    ssmi = _scaled(sm["ssmi"], sm["amsre"], (apart.abs() <= _HALF_A_DAY).to_numpy(), 1)
    passive = np.select([days < "1987-09-01", days < "2002-07-01"], [smmr, ssmi], sm["amsre"])
    active = np.where(
        np.isnan(sm["ascat"]), _scaled(sm["ers"], sm["ascat"], None, 100), sm["ascat"]
    )
    passive, active = (_scaled(record, sm["gldas"], always, 1) for record in (passive, active))
    both = np.isfinite(passive + active)
    if np.corrcoef(passive[both], active[both])[0, 1] > 0.65:
        return np.where(both, (passive + active) / 2, np.fmax(passive, active))
    if daily["amsre"]["vod"].mean() < 0.45:
        return passive
    return np.where(days < "1991-07-01", passive, active)


def measure(recipe: Recipe, repeats: int) -> tuple[float, float]:
    """Seconds: ours and theirs."""
    seconds, first, second = race(lambda: ours(recipe), lambda: theirs(recipe), repeats)
    assert np.isfinite(first).mean() > 0.3
    np.testing.assert_allclose(first, second, atol=1e-5)
    return seconds
