"""What `fetch` prints: the files of a dry run, a row for each sensor, and the gaps."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from rich.filesize import decimal
from rich.table import Table

from factory.cli.terminal import table
from factory.download.run import Delivery
from factory.spec.base import describe_days


def report(root: Path, deliveries: Sequence[Delivery], dry_run: bool) -> Iterator[Table | str]:
    wanted = [file for own in deliveries for file in own.listing.wanted]
    if dry_run and wanted:
        yield "\n".join(f"{_size(file.expected_size):>10}  {file.path}" for file in wanted)
        yield "\n"
    new = "to download" if dry_run else "downloaded"
    rows = table(
        "input", "days", "there already", new, "size", right=("there already", new, "size")
    )
    for own in deliveries:
        sizes = own.new_files(root, dry_run)
        days = describe_days(own.need.days) if own.need else ""
        shown = _size(sum(sizes.values())) if sizes else ""
        rows.add_row(own.name, days, f"{len(own.listing.present):,}", f"{len(sizes):,}", shown)
    yield rows
    for own in (own for own in deliveries if own.listing.gaps):
        yield f"Gaps in {own.name}, which the provider lacks: {', '.join(own.listing.gaps)}"
    if dry_run:
        total = decimal(sum(own.size for own in deliveries))
        unknown = sum(file.expected_size is None for file in wanted)
        rest = f", and {unknown:,} of them of unknown size" if unknown else ""
        yield f"A dry run: {len(wanted):,} files of about {total}{rest} would go to {root}"
    else:
        yield f"Data: {root}"


def _size(size: int | None) -> str:
    return decimal(size) if size else "unknown"
