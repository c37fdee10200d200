"""Putting a finished run into its manifest."""

from collections.abc import Mapping, Sequence

from factory.engine.ingest import Ingested
from factory.engine.plan import Plan
from factory.engine.steps.base import Constant
from factory.io import manifest, tally
from factory.io.cache import Receipt
from factory.io.files import FileRecord, sha256_of
from factory.io.manifest import Listed, Manifest, Statistic


def manifest_of(
    plan: Plan,
    ingested: Ingested,
    ledgers: Sequence[Mapping[str, tally.Tally]],
    outputs: list[FileRecord],
) -> Manifest:
    read: list[Receipt] = [receipt for some in ingested.receipts.values() for receipt in some]
    counts = tally.total([*(receipt.ledger for receipt in read), *ledgers])
    warnings = [*plan.warnings, *dict.fromkeys(w for receipt in read for w in receipt.warnings)]
    warnings += [f"skipped {path}: {cause}" for path, cause in ingested.skipped.items()]
    for key, step in plan.sensors.items():
        own = counts.setdefault(f"ingest.{key}", tally.Tally())
        own.note(f"pixels with nothing within {step.radius_km:.1f} km", ingested.unreached[key])
    for name, own in counts.items():
        watched = ("write.",) if plan.stored else ("ingest.", "scale.", "write.")
        if not own.kept and name.startswith(watched):
            warnings.append(f"{name} has no value at all; its counts say why.")
    statistics = {
        n: Statistic(value=s.value, basis=s.basis) for n, s in plan.steps_of(Constant).items()
    }
    base = None
    if plan.stored:
        released = manifest.read_manifest(plan.stored.folder)
        digest, statistics = sha256_of(plan.stored.folder / manifest.NAME), released.statistics
        base = manifest.Base(version=released.version, manifest_sha256=digest)
    return Manifest(
        extends=base,
        format_version=manifest.FORMAT_VERSION,
        recipe=plan.recipe.name,
        version=plan.recipe.version,
        simulated=plan.recipe.simulation is not None,
        software=manifest.software_versions(),
        statistics=statistics,
        counts={name: counts[name] for name in plan.steps if name in counts},
        warnings=warnings,
        inputs={
            key: _listed([file for receipt in ingested.receipts[key] for file in receipt.inputs])
            for key in plan.sensors
        },
        skipped=ingested.skipped,
        outputs=_listed(outputs),
    )


def _listed(files: list[FileRecord]) -> list[Listed]:
    return [Listed.of(file) for _, file in sorted({file.path: file for file in files}.items())]
