"""The `extract` command: on a record, or else on any file that `inspect` can read."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from factory.core.progress import Progress, silent
from factory.io.files import absolute
from factory.spec.options import ExtractOptions, parse_options
from factory.viewing import extraction
from factory.viewing.discovery import holds_builds
from factory.viewing.extraction import RecordExtract
from factory.viewing.opening import open_record
from factory.viewing.options import SeriesOptions

if TYPE_CHECKING:
    from factory.inspection.extraction import Extract


def extract(
    path: Path, texts: Sequence[str], config_dir: Path | None, progress: Progress = silent
) -> "RecordExtract | Extract":
    if _is_for_a_record(path, texts):
        options = parse_options(SeriesOptions, texts)
        return extraction.extract(open_record(path, options.product, progress), options)
    from factory.workflow import inspecting  # slow, and a record has no need of it

    return inspecting.extract(path, texts, config_dir)


def _is_for_a_record(path: Path, texts: Sequence[str]) -> bool:
    """Whether the path is a build or a release, or an option is one that only a record takes."""
    own = set(SeriesOptions.model_fields) - set(ExtractOptions.model_fields)
    return holds_builds(absolute(path)) or any(text.partition("=")[0] in own for text in texts)
