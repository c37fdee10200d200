"""The `explain` command."""

from collections.abc import Sequence
from pathlib import Path

from factory.core.progress import Progress, silent
from factory.engine.executor import executor
from factory.explanation import lineage
from factory.io.files import absolute
from factory.io.folder import reporting_os_errors
from factory.io.manifest import read_manifest
from factory.spec.options import ExplainOptions, parse_options
from factory.workflow.finished import stored_recipe, with_inputs


def explain(folder: Path, texts: Sequence[str], progress: Progress = silent) -> str:
    options, folder = parse_options(ExplainOptions, texts), absolute(folder)
    manifest = read_manifest(folder)
    with (
        reporting_os_errors(),
        executor(options.workers, progress) as workers,
        with_inputs(stored_recipe(folder, options), workers) as recipe,
    ):
        return "\n".join(lineage.explain(recipe, manifest, options))
