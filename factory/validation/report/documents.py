"""Writing a validation's folder."""

from pathlib import Path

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


def write_reports(folder: Path, study: Study, summary: Summary, provenance: Provenance) -> Path:
    """Write all of a validation's files. Returns the page, which is written last."""
    tables.write_tables(folder, summary.comparisons, study.protocol.intervals.level)
    contents = {
        f"{c.pair.dataset}.vs.{c.pair.reference}.nc": files.netcdf(c, study, provenance)
        for c in summary.comparisons
        if c.outcome.columns
    }
    for earlier in folder.glob("*.vs.*.nc"):
        earlier.unlink()
    for name, content in (contents | {PAGE: _page(study, summary, provenance)}).items():
        with written_aside(folder / name) as partial:
            partial.write_bytes(content)
    return folder / PAGE


def _page(study: Study, summary: Summary, provenance: Provenance) -> bytes:
    return render(
        "validation.html",
        study=study,
        protocol=study.protocol,
        provenance=provenance,
        summary=summary,
        verdict=Assessment(summary),
        stability=StabilitySummary(summary),
        overview=list(figures.overview(summary)),
        failed=FAILED,
        labels=LABELS,
        meanings=MEANINGS,
        maps=list(figures.maps(summary)),
        boxes=list(figures.box_plots(summary)),
        series=list(figures.series(summary.comparisons, study)),
        stability_maps=list(figures.stability_maps(summary)),
    )
