"""The `export` command."""

from collections.abc import Sequence
from pathlib import Path

from factory.core.progress import Progress, silent
from factory.spec.options import parse_options
from factory.viewing.exporting import choose_cut, provenance
from factory.viewing.formats import WRITERS, write_geotiff
from factory.viewing.opening import open_record
from factory.viewing.options import ExportOptions
from factory.viewing.target import WrittenFile, checked_target, staged


def export(path: Path, texts: Sequence[str], progress: Progress = silent) -> WrittenFile:
    options = parse_options(ExportOptions, texts)
    record = open_record(path, options.product)
    target = checked_target(record, options.to, WRITERS, options.overwrite)
    write = WRITERS[target.suffix.lower()]
    cut = choose_cut(record, options, one_variable=write is write_geotiff)
    with staged(target) as new:
        write(new, cut, provenance(cut, texts), progress)
    return WrittenFile(target, record.notes, cut.left_out)
