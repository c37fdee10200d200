"""Read, match, scale and score a cell: the factory against pytesmo's validation framework."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from pytesmo.validation_framework.metric_calculators import PairwiseIntercomparisonMetrics
from pytesmo.validation_framework.temporal_matchers import make_combined_temporal_matcher
from pytesmo.validation_framework.validation import Validation

from benchmarks.archive import Reader, race
from factory.core.arrays import Array
from factory.core.grid import CCI_GRID
from factory.engine.executor import Executor
from factory.spec.recipe import Recipe
from factory.validation.places import Sites
from factory.validation.preparation import prepare
from factory.validation.results import Key
from factory.validation.run import Comparison, compare

_THEIR_NAMES = {"pearson_r": "R", "spearman_r": "rho", "rmsd": "RMSD", "ubrmsd": "urmsd"}


class _Valid(Reader):
    def read(self, *place: float) -> pd.DataFrame:
        frame = super().read(*place)
        valid = (
            frame["ssf"] < 2 if "ssf" in frame else (frame["sm"] > 0) & (frame["sm"] <= 1.000001)
        )
        return frame.loc[valid, ["sm"]]


def ours(recipe: Recipe) -> Comparison:
    assert recipe.validation
    return compare(prepare(recipe, recipe.validation, None, None), Executor(1))[0]


def theirs(recipe: Recipe, sites: Sites) -> dict[str, Array]:
    datasets = {
        key: {"class": _Valid(Path(recipe.data or "", key), read), "columns": ["sm"]}
        for key, read in (("amsre", ["sm"]), ("ascat", ["sm", "ssf"]))
    }
    scores = PairwiseIntercomparisonMetrics(calc_kendall=False, analytical_cis=False)
    process = Validation(
        datasets,
        "amsre",
        {(2, 2): scores.calc_metrics},
        make_combined_temporal_matcher(pd.Timedelta(hours=12)),
        scaling="mean_std",
        scaling_ref="ascat",
    )
    with warnings.catch_warnings(action="ignore"):
        (results,) = process.calc(
            CCI_GRID.point_at(sites.lat, sites.lon), sites.lon, sites.lat
        ).values()
    return results


def measure(recipe: Recipe, repeats: int) -> tuple[float, float]:
    """Seconds: ours and theirs."""
    sites = ours(recipe).sites
    seconds, comparison, results = race(
        lambda: ours(recipe), lambda: theirs(recipe, sites), repeats
    )
    for metric, name in _THEIR_NAMES.items():
        column = comparison.outcome.columns[Key("raw", "all", metric)]
        assert not column.status.any()
        np.testing.assert_array_equal(column.count, results["n_obs"])
        np.testing.assert_allclose(column.counted, results[name], rtol=1e-5)
    return seconds
