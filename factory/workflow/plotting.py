"""The `plot` command."""

from collections.abc import Sequence
from pathlib import Path

from factory.core.progress import Progress, silent
from factory.spec.options import parse_options
from factory.viewing import plotting
from factory.viewing.opening import open_record
from factory.viewing.options import PlotOptions
from factory.viewing.target import WrittenFile, checked_target, staged


def plot(path: Path, texts: Sequence[str], progress: Progress = silent) -> WrittenFile:
    options = parse_options(PlotOptions, texts)
    record = open_record(path, options.product, progress)
    target = checked_target(record, options.to, plotting.SUFFIXES, options.overwrite)
    with staged(target) as new:
        left_out = plotting.plot(record, options, new)
    return WrittenFile(target, record.notes, left_out)
