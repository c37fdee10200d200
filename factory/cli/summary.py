"""What `build` prints when it is done."""

from collections.abc import Iterator

from rich.table import Table

from factory.cli.terminal import table
from factory.engine.compiler import Plan
from factory.engine.overview import QUICKLOOK
from factory.engine.writing import WriteProduct
from factory.io.manifest import Manifest
from factory.spec.base import describe_days


def summary(plan: Plan, manifest: Manifest, seconds: float) -> Iterator[Table | str]:
    yield _counts(manifest)
    for name, statistic in manifest.statistics.items():
        yield f"\n{name}: {statistic.value:.4g}, {statistic.basis}"
    yield from ("", _products(plan, manifest))
    out, simulated = plan.recipe.out_folder, " from simulated inputs" * manifest.simulated
    yield f"\nBuilt {manifest.recipe} v{manifest.version}{simulated} in {seconds:.0f} s: {out}"
    yield f"Picture: {out / QUICKLOOK}"


def _counts(manifest: Manifest) -> Table:
    rows = table("step", "kept", "dropped", right=["kept"])
    for name, tally in manifest.counts.items():
        ranked = sorted(tally.dropped.items(), key=lambda item: -item[1])
        reasons = [f"{count:,} {reason}" for reason, count in ranked]
        if name.startswith("ingest."):
            reasons += [f"({count:,} {subject})" for subject, count in tally.notes.items()]
        if reasons:
            rows.add_row(name, f"{tally.kept:,}", "; ".join(reasons))
    return rows


def _products(plan: Plan, manifest: Manifest) -> Table:
    numbers = ("values", "coverage", "daily files")
    rows = table("product", "days", *numbers, "sensors", right=numbers)
    for name, step in plan.steps_of(WriteProduct).items():
        tally, description = manifest.counts[name], step.description
        coverage = tally.kept / (tally.kept + sum(tally.notes.values()))
        figures = f"{tally.kept:,}", f"{coverage:.0%}", f"{len(step.daily_files):,}"
        days = describe_days(description.days)
        rows.add_row(description.product.name, days, *figures, ", ".join(description.sensors))
    return rows
