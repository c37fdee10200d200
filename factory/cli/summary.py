"""The summary that `build` prints when it is done."""

from collections.abc import Iterator

from rich.table import Table

from factory.cli.terminal import table
from factory.engine.overview import QUICKLOOK
from factory.engine.plan import Plan
from factory.engine.step import Constant
from factory.engine.writing import WriteProduct
from factory.io.manifest import Manifest
from factory.spec.base import describe_days
from factory.spec.recipe import COMBINED
from factory.workflow.building import Built


def summary(plan: Plan, built: Built) -> Iterator[Table | str]:
    manifest = built.manifest
    yield _counts(manifest)
    yield "\n"
    for name, statistic in manifest.statistics.items():
        yield f"{name}: {Constant(statistic=statistic).describe()}"
    if weights := manifest.counts.get(f"weights.{COMBINED}"):
        sources = "; ".join(f"{source} {count}" for source, count in sorted(weights.notes.items()))
        yield f"pixels by source of error: {sources}"
    for name, counts in manifest.counts.items():
        if name.startswith("fit.") and name.endswith(".adjust_breaks"):
            results = "; ".join(f"{count:,} {result}" for result, count in counts.notes.items())
            yield f"pixels and dates of {name.removeprefix('fit.')}: {results}"
    yield from ("\n", _products(plan, manifest))
    out, simulated = plan.recipe.out_folder, " from simulated inputs" if manifest.simulated else ""
    times = f"in {built.build_seconds:.1f} s, checked in {built.check_seconds:.1f} s"
    yield f"\nBuilt {manifest.recipe} v{manifest.version}{simulated} {times}: {out}"
    yield f"Picture: {out / QUICKLOOK}"


def _counts(manifest: Manifest) -> Table:
    rows = table("step", "kept", "dropped", right=["kept"])
    for name, counts in manifest.counts.items():
        ranked = sorted(counts.dropped.items(), key=lambda item: -item[1])
        reasons = [f"{count:,} {reason}" for reason, count in ranked]
        if name.startswith(("ingest.", "fill.")):
            reasons += [f"({count:,} {subject})" for subject, count in counts.notes.items()]
        if reasons:
            rows.add_row(name, f"{counts.kept:,}", "; ".join(reasons))
    return rows


def _products(plan: Plan, manifest: Manifest) -> Table:
    numbers = ("values", "coverage", "files")
    rows = table("product", "days", *numbers, "sensors", right=numbers)
    for name, step in plan.steps_of(WriteProduct).items():
        counts, description = manifest.counts[name], step.description
        coverage = counts.kept / (counts.kept + sum(counts.notes.values()))
        figures = f"{counts.kept:,}", f"{coverage:.0%}", f"{len(step.images):,}"
        days = describe_days(description.days)
        rows.add_row(description.product.name, days, *figures, ", ".join(description.sensors))
    return rows
