"""The `release`, `verify` and `diff` commands."""

from collections.abc import Sequence
from pathlib import Path

from factory.core.progress import Progress, silent
from factory.engine.executor import executor
from factory.errors import InputError
from factory.io.files import absolute, publish
from factory.io.folder import Folder, reporting_os_errors
from factory.io.manifest import read_manifest
from factory.release import effects
from factory.release import verify as verifying
from factory.release.changes import Version
from factory.release.notes import Notes
from factory.release.seal import seal
from factory.spec.options import DiffOptions, ReleaseOptions, WorkerOptions, parse_options
from factory.workflow.finished import stored_recipe


def release(folder: Path, texts: Sequence[str]) -> Path:
    options, folder = parse_options(ReleaseOptions, texts), absolute(folder)
    manifest, to = read_manifest(folder), absolute(options.to)
    Folder(to).require_unsealed("to")
    with reporting_os_errors(), Folder(folder).locked():
        return seal(stored_recipe(folder), manifest, to)


def verify(folder: Path, texts: Sequence[str], progress: Progress = silent) -> verifying.Verified:
    options, folder = parse_options(WorkerOptions, texts), absolute(folder)
    if not folder.is_dir():
        raise InputError(f"{folder}: this is not a folder.")
    with reporting_os_errors(), executor(options.workers, progress) as workers:
        return verifying.verify(folder, workers)


def diff(
    first: Path, second: Path, texts: Sequence[str], progress: Progress = silent
) -> tuple[str, Path]:
    """The release notes as text, and where their page was written."""
    options = parse_options(DiffOptions, texts)
    folders = absolute(first), absolute(second)
    old, new = (Version(manifest=read_manifest(f), recipe=stored_recipe(f)) for f in folders)
    page = absolute(options.out)
    if page.suffix != ".html":
        page /= f"{old.label} to {new.label}.html".replace(" ", "-")
    Folder(page.parent).require_unsealed("out")
    with reporting_os_errors(), executor(options.workers, progress) as workers:
        notes = Notes(old, new, list(effects.compare(old, new, workers)))
        publish(page.parent, page.name, notes.page())
    return notes.text(), page
