"""A validation's outcome on the terminal."""

from collections.abc import Iterator

from rich.table import Table

from factory.cli import terminal
from factory.validation.report.stability import StabilitySummary
from factory.validation.report.summary import Summary
from factory.validation.report.verdict import Assessment


def scores(summary: Summary) -> Iterator[Table | str]:
    empty = [summary.funnel(c) for c in summary.comparisons if not summary.scored(c)]
    verdict = Assessment(summary)
    tables = summary.overall(), verdict.requirements(), summary.by_advisory()
    for found in (*tables, *StabilitySummary(summary).tables(), *empty):
        if found.rows:
            table = terminal.table(*found.header, right=found.header[found.labels :])
            for row in found.rows:
                table.add_row(*row)
            title = f"Nothing is scored for {found.title}" if found in empty else found.title
            yield from (title, table, f"{found.note}\n")
    yield from (verdict.headline, *verdict.sentences())
