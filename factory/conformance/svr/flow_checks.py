"""Checks of the chain as a whole: its five steps and what flows between. SVR tables 34 and 35."""

from collections.abc import Sequence
from dataclasses import replace

from factory.conformance.result import Finding, NotApplicable, unless
from factory.conformance.svr.build_sample import BuildSample
from factory.engine.node import VALUES_ADDED


def _stage_of(build: BuildSample, name: str) -> str | None:
    """The stage of a step. A further step counts with the step that it follows."""
    kind, _, subject = name.partition(".")
    if kind in ("steps", "products"):
        return _stage_of(build, build.recomputed.sources[name][0])
    if kind == "scale":
        return "scale_sensors" if subject in build.recipe.sensors else "scale_to_model"
    if name in ("blend", "merge.combined"):
        return "combine"
    return kind if kind in ("resample", "merge") else None


def _steps(build: BuildSample, stage: str) -> dict[str, Sequence[str]]:
    """The steps that the recipe implies for a stage, each with the steps that feed it."""
    steps = {n: own for n, own in build.recomputed.sources.items() if _stage_of(build, n) == stage}
    if not steps:
        raise NotApplicable("The recipe has no such step.")
    return steps


def stage(build: BuildSample, name: str) -> Finding:
    counts, steps = build.manifest.counts, _steps(build, name)
    problems = list(build.finding(["counts"], steps).problems)
    for step, sources in steps.items():
        if not {step, *sources} <= counts.keys():
            problems.append(f"the manifest has no counts of {step}")
            continue
        entered = sum(counts[s].kept for s in sources) + counts[step].notes.get(VALUES_ADDED, 0)
        lost = entered - counts[step].kept - sum(counts[step].dropped.values())
        problems += unless(not lost, f"{lost:,} values of {step} are not accounted for")
    return Finding(", ".join(steps), problems)


def flow_in(build: BuildSample, name: str) -> Finding:
    steps = _steps(build, name)
    sources = dict.fromkeys(source for some in steps.values() for source in some)
    found = build.finding(
        ["steps"], {*steps, *sources}, lambda own: own.step in sources or own.where == "the recipe"
    )
    return replace(found, evidence=", ".join(sources))


def flow_out(build: BuildSample, name: str) -> Finding:
    found = build.finding(["steps"], steps := _steps(build, name))
    return replace(found, evidence=f"{', '.join(steps)}: {found.evidence}")


CHECKS = {check.__name__: check for check in (stage, flow_in, flow_out)}
