"""Putting a finished run into its manifest."""

from collections.abc import Mapping, Sequence

from factory.core.counts import DropCounts, add_by_step
from factory.engine.ingest import Ingested
from factory.engine.plan import Plan
from factory.engine.step import Constant
from factory.io import manifest
from factory.io.cache import TaskResult
from factory.io.files import FileRecord, sha256_of
from factory.io.manifest import Listed, Manifest


def manifest_of(
    plan: Plan,
    ingested: Ingested,
    counts_by_cell: Sequence[Mapping[str, DropCounts]],
    outputs: list[FileRecord],
) -> Manifest:
    read: list[TaskResult] = [result for some in ingested.results.values() for result in some]
    counts = add_by_step([*(result.counts_by_step for result in read), *counts_by_cell])
    warnings = [*plan.warnings, *dict.fromkeys(w for result in read for w in result.warnings)]
    warnings += [f"skipped {path}: {cause}" for path, cause in ingested.skipped.items()]
    for key, step in plan.sensors.items():
        own = counts.setdefault(f"ingest.{key}", DropCounts())
        own.note(
            f"pixels with nothing within {step.resampler.radius_km:.1f} km", ingested.unreached[key]
        )
    for name, own in counts.items():
        watched = ("write.",) if plan.extends else ("ingest.", "scale.", "write.")
        if not own.kept and name.startswith(watched):
            warnings.append(f"{name} has no value at all; its counts say why.")
    statistics = {name: step.statistic for name, step in plan.steps_of(Constant).items()}
    base = None
    if plan.extends:
        released = manifest.read_manifest(plan.extends)
        digest, statistics = sha256_of(plan.extends / manifest.NAME), released.statistics
        base = manifest.Base(version=released.version, manifest_sha256=digest)
    return Manifest(
        extends=base,
        format_version=manifest.FORMAT_VERSION,
        recipe=plan.recipe.name,
        version=plan.recipe.version,
        simulated=plan.recipe.simulation is not None,
        software=manifest.software_versions(),
        plugins=plan.plugins,
        statistics=statistics,
        counts={name: counts[name] for name in plan.nodes if name in counts},
        warnings=warnings,
        inputs={
            key: _listed([file for result in ingested.results[key] for file in result.inputs])
            for key in plan.sensors
        },
        skipped=ingested.skipped,
        outputs=_listed(outputs),
    )


def _listed(files: list[FileRecord]) -> list[Listed]:
    return [Listed.of(file) for _, file in sorted({file.path: file for file in files}.items())]
