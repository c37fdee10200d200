"""Checks of the fitted curves and of their use. SVR tables 20 to 23."""

from dataclasses import replace

import numpy as np

from factory.conformance.result import Finding, NotApplicable, unless
from factory.conformance.svr.build_sample import BuildSample
from factory.methods.curves import Segments

# SVR figures 5 and 6.
_SOURCE = [51, 55, 56, 58, 60, 62, 63, 63, 64, 65, 67, 69, 78]
_REFERENCE = [15, 18, 19, 22, 24, 25, 27, 29, 31, 32, 34.1, 36, 40]
_SLOPES = [0.75, 1, 1.5, 1, 0.5, 2, 4, 4, 1, 1.05, 0.95, 4 / 9]
_VALUES, _RESCALED = [67, 60, 70, 64], [34.1, 24, 36 + 4 / 9, 31]


def _scalings(build: BuildSample, seasonal_only: bool = False) -> list[str]:
    """The names of the scalings that the recipe implies, which are those of their folders."""
    recipe = build.recipe
    names = [n.removeprefix("scale.") for n in build.recomputed.sources if n.startswith("scale.")]
    if seasonal_only:
        to_model = getattr(recipe.merging, "scaling", None)
        names = [
            n for n in names if (how := recipe.scaling.get(n, to_model)) and how.seasonality_days
        ]
    if recipe.extend or not names:
        raise NotApplicable(
            "No sensor is scaled by its anomalies." if seasonal_only else "Nothing is fitted."
        )
    return names


def _parameters(build: BuildSample, *endings: str, seasonal_only: bool = False) -> Finding:
    """How the stored parameters whose names end in one of these compare with the reference's."""
    steps = [f"fit.{name}" for name in _scalings(build, seasonal_only)]
    return build.finding(["parameters"], steps, lambda own: own.variable.endswith(endings))


def _with_example(found: Finding, holds: bool) -> Finding:
    problems = [*unless(holds, "the report's worked example comes out otherwise"), *found.problems]
    return replace(found, evidence=f"{found.evidence}, and the worked example", problems=problems)


def _example() -> Segments:
    return Segments.through(np.array([_SOURCE], float), np.array([_REFERENCE], float))


def fitted_sample(build: BuildSample) -> Finding:
    return _parameters(build, "samples", "status", "knots", "monthly")


def anomalies(build: BuildSample) -> Finding:
    return _parameters(build, "knots", seasonal_only=True)


def seasonality(build: BuildSample) -> Finding:
    return _parameters(build, "seasonality", seasonal_only=True)


def parameters_stored(build: BuildSample) -> Finding:
    names, cells = _scalings(build), build.pixels.by_cell()
    paths = [f"parameters/{name}/{cell:04d}.nc" for name in names for cell in cells]
    problems = [f"{path} is missing" for path in paths if not (build.folder / path).is_file()]
    return Finding(f"{len(paths):,} files for {', '.join(names)}", problems)


def parameter_fields(build: BuildSample) -> Finding:
    return _parameters(build, "knots", "slope", "intercept", "coefficients")


def segments(build: BuildSample) -> Finding:
    found = _parameters(build, "slope", "intercept")
    return _with_example(found, np.allclose(_example().slope[0], _SLOPES, rtol=1e-12, atol=0))


def rescaled(build: BuildSample, seasonal_only: bool = False) -> Finding:
    found = build.finding(["steps"], [f"scale.{name}" for name in _scalings(build, seasonal_only)])
    values = _example()(np.array([_VALUES], np.float32))[0][0]
    return _with_example(found, np.array_equal(values, np.array(_RESCALED, np.float32)))


_OF_PARAMETERS = (fitted_sample, anomalies, seasonality, parameters_stored, parameter_fields)
CHECKS = {check.__name__: check for check in (*_OF_PARAMETERS, segments, rescaled)}
