"""Writing a validation's folder."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

from factory.engine.executor import Executor
from factory.io.files import written_aside
from factory.io.write.metadata import Provenance
from factory.io.write.pages import render
from factory.validation.datasets import Study
from factory.validation.report import figures, files, tables
from factory.validation.report.grades import FAILED
from factory.validation.report.stability import StabilitySummary
from factory.validation.report.summary import LABELS, Summary
from factory.validation.report.verdict import Assessment
from factory.validation.results import MEANINGS

PAGE = "validation.html"


def write_reports(
    folder: Path, study: Study, summary: Summary, provenance: Provenance, executor: Executor
) -> Path:
    """Write all of a validation's files. Returns the page, which is written last."""
    pictures = {
        "maps": list(figures.maps(summary)),
        "stability_maps": list(figures.stability_maps(summary)),
        "overview": list(figures.overview(summary)),
        "boxes": list(figures.box_plots(summary)),
        "series": list(figures.series(summary.comparisons, study)),
    }
    scores: dict[str, Callable[[], bytes]] = {
        f"{c.pair.dataset}.vs.{c.pair.reference}.nc": partial(files.netcdf, c, study, provenance)
        for c in summary.comparisons
        if c.outcome.columns
    }
    calls = [*(draw for own in pictures.values() for _, draw in own), *scores.values()]
    level = study.protocol.intervals.level
    write_tables = partial(tables.write_tables, folder, summary.comparisons, level)
    made = iter(executor.map("report", calls, meanwhile=write_tables))
    drawn = {name: [(caption, next(made)) for caption, _ in own] for name, own in pictures.items()}
    contents = dict(zip(scores, made, strict=True))
    for earlier in folder.glob("*.vs.*.nc"):
        earlier.unlink()
    for name, content in (contents | {PAGE: _page(study, summary, provenance, drawn)}).items():
        with written_aside(folder / name) as aside:
            aside.write_bytes(content)
    return folder / PAGE


def _page(
    study: Study, summary: Summary, provenance: Provenance, pictures: Mapping[str, object]
) -> bytes:
    return render(
        "validation.html",
        study=study,
        protocol=study.protocol,
        provenance=provenance,
        summary=summary,
        verdict=Assessment(summary),
        stability=StabilitySummary(summary),
        failed=FAILED,
        labels=LABELS,
        meanings=MEANINGS,
        **pictures,
    )
