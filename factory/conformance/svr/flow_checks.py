"""Checks of the chain as a whole: its five steps and what flows between. SVR tables 34 and 35."""

import numpy as np

from factory.conformance.result import Finding, NotApplicable, unless
from factory.conformance.svr.evidence import Evidence
from factory.engine.steps.base import Step
from factory.engine.steps.chain import Ingest, Merge, Resample, Scale
from factory.engine.steps.classic import Blend
from factory.engine.steps.weighted import WeightedMerge
from factory.spec.recipe import COMBINED

_FED_BY = {
    "resample": {"ingest"},
    "scale_sensors": {"resample"},
    "merge": {"resample", "scale_sensors", "scale_to_model"},
    "scale_to_model": {"resample", "scale_sensors", "merge"},
    "combine": {"merge", "scale_to_model"},
}


def _stage_of(evidence: Evidence, name: str) -> str | None:
    step, sensors = evidence.plan.steps[name], evidence.recipe.sensors
    if isinstance(step, Scale):
        subject = name.removeprefix("scale.")
        return "scale_sensors" if subject in sensors else "scale_to_model"
    if isinstance(step, Blend) or name == f"merge.{COMBINED}":
        return "combine"
    kinds: dict[type[Step], str] = {
        Ingest: "ingest",
        Resample: "resample",
        Merge: "merge",
        WeightedMerge: "merge",
    }
    return kinds.get(type(step))


def _steps(evidence: Evidence, stage: str) -> dict[str, list[str]]:
    """The steps of a stage, each with those of its inputs that carry soil moisture."""
    steps = {
        name: [source for source in step.inputs if _stage_of(evidence, source)]
        for name, step in evidence.plan.steps.items()
        if _stage_of(evidence, name) == stage
    }
    if not steps:
        raise NotApplicable("The recipe has no such step.")
    return steps


def stage(evidence: Evidence, name: str) -> Finding:
    counts, problems = evidence.manifest.counts, []
    for step, sources in (steps := _steps(evidence, name)).items():
        if not {step, *sources} <= counts.keys():
            problems.append(f"the manifest has no counts of {step}")
        elif (
            lost := sum(counts[s].kept for s in sources)
            - counts[step].kept
            - sum(counts[step].dropped.values())
        ):
            problems.append(f"{lost:,} values of {step} are not accounted for")
    return Finding(", ".join(steps), problems)


def flow_in(evidence: Evidence, name: str) -> Finding:
    problems, sources = (
        [],
        {source: step for step, some in _steps(evidence, name).items() for source in some},
    )
    for source, step in sources.items():
        problems += unless(_stage_of(evidence, source) in _FED_BY[name], f"{step} takes {source}")
        if name != "resample":
            problems += _series_problems(evidence, source)
    return Finding(", ".join(sources), problems)


def flow_out(evidence: Evidence, name: str) -> Finding:
    steps = _steps(evidence, name)
    values = sum(sample.replay[step].count() for step in steps for sample in evidence.samples)
    problems = [problem for step in steps for problem in _series_problems(evidence, step)]
    return Finding(f"{', '.join(steps)}: {values:,} values at {evidence.sampled}", problems)


def _series_problems(evidence: Evidence, name: str) -> list[str]:
    step, problems = evidence.plan.steps[name], []
    low, high = step.bounds if isinstance(step, Scale) else (0, 100)
    for sample in evidence.samples:
        series = sample.replay[name]
        present = np.isfinite(series.sm)
        problems += unless(series.points == sample.gpi.size, f"{name} has other pixels")
        problems += unless(not series.flag[present].any(), f"{name} has flagged values")
        problems += unless(series.origin[present].all(), f"{name} has values from no sensor")
        problems += unless(
            not ((series.sm < low) | (series.sm > high)).any(), f"{name} leaves its range"
        )
    return problems


CHECKS = {check.__name__: check for check in (stage, flow_in, flow_out)}
