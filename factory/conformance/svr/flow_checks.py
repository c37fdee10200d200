"""Checks of the chain as a whole: its five steps and what flows between. SVR tables 34 and 35."""

import numpy as np

from factory.conformance.result import Finding, NotApplicable, unless
from factory.conformance.svr.build_sample import BuildSample
from factory.engine.ingest import Ingest
from factory.engine.node import VALUES_ADDED
from factory.engine.step import Resampler
from factory.spec.recipe import COMBINED
from factory.steps.blending import Blend
from factory.steps.priority_merging import MergeByPriority
from factory.steps.scaling import Rescale
from factory.steps.weighted_merging import WeightedMerge

_FED_BY = {
    "resample": {"ingest"},
    "scale_sensors": {"resample"},
    "merge": {"resample", "scale_sensors", "scale_to_model"},
    "scale_to_model": {"resample", "scale_sensors", "merge"},
    "combine": {"merge", "scale_to_model"},
}


def _stage_of(build: BuildSample, name: str) -> str | None:
    """The stage of a node. A further step counts with the node that it follows."""
    node = build.plan.nodes[name]
    if node.action == "fit":
        return None
    if node.listed_as:
        return _stage_of(build, str(node.wiring["source"]))
    match node.step:
        case Ingest():
            return "ingest"
        case Resampler():
            return "resample"
        case Rescale():
            is_sensor = name.removeprefix("scale.") in build.recipe.sensors
            return "scale_sensors" if is_sensor else "scale_to_model"
        case Blend():
            return "combine"
        case MergeByPriority() | WeightedMerge():
            return "combine" if name == f"merge.{COMBINED}" else "merge"
    return None


def _steps(build: BuildSample, stage: str) -> dict[str, list[str]]:
    """The nodes of a stage, each with those of its inputs whose values it passes on."""
    steps = {
        name: [str(node.wiring["source"])]
        if node.listed_as
        else [source for source in node.inputs if _stage_of(build, source)]
        for name, node in build.plan.nodes.items()
        if _stage_of(build, name) == stage
    }
    if not steps:
        raise NotApplicable("The recipe has no such step.")
    return steps


def stage(build: BuildSample, name: str) -> Finding:
    counts, problems = build.manifest.counts, []
    for step, sources in (steps := _steps(build, name)).items():
        if not {step, *sources} <= counts.keys():
            problems.append(f"the manifest has no counts of {step}")
            continue
        entered = sum(counts[s].kept for s in sources) + counts[step].notes.get(VALUES_ADDED, 0)
        lost = entered - counts[step].kept - sum(counts[step].dropped.values())
        problems += unless(not lost, f"{lost:,} values of {step} are not accounted for")
    return Finding(", ".join(steps), problems)


def flow_in(build: BuildSample, name: str) -> Finding:
    steps = {
        n: some for n, some in _steps(build, name).items() if not build.plan.nodes[n].listed_as
    }
    problems, sources = [], {source: step for step, some in steps.items() for source in some}
    for source, step in sources.items():
        problems += unless(_stage_of(build, source) in _FED_BY[name], f"{step} takes {source}")
        if name != "resample":
            problems += _series_problems(build, source)
    return Finding(", ".join(sources), problems)


def flow_out(build: BuildSample, name: str) -> Finding:
    steps = _steps(build, name)
    values = sum(sample.replay[step].count() for step in steps for sample in build.samples)
    problems = [problem for step in steps for problem in _series_problems(build, step)]
    return Finding(f"{', '.join(steps)}: {values:,} values at {build.sampled}", problems)


def _series_problems(build: BuildSample, name: str) -> list[str]:
    (low, high), problems = build.plan.nodes[name].bounds or (0, 100), []
    for sample in build.samples:
        series = sample.replay[name]
        present, outside = np.isfinite(series.sm), (series.sm < low) | (series.sm > high)
        problems += unless(series.n_points == len(sample.pixels), f"{name} has other pixels")
        problems += unless(not series.flag[present].any(), f"{name} has flagged values")
        problems += unless(series.source_bits[present].all(), f"{name} has values from no sensor")
        problems += unless(not outside.any(), f"{name} leaves its range")
    return problems


CHECKS = {check.__name__: check for check in (stage, flow_in, flow_out)}
