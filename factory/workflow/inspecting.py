"""The `inspect` and `extract` commands."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from factory.errors import InputError, RecipeError
from factory.inspection import extraction
from factory.inspection.description import as_comments, contents, describe
from factory.inspection.extraction import Extract
from factory.inspection.recognition import draft_for, files_in, hints_from, sensor_of
from factory.io.files import absolute
from factory.spec.options import ExtractOptions, InspectOptions, parse_options


class CannotDraft(InputError):
    """A file for which no declaration can be drafted. `description` has what could be seen."""

    def __init__(self, cause: str, description: str) -> None:
        super().__init__(cause)
        self.description = description


def inspect(path: Path, texts: Sequence[str], config_dir: Path | None) -> str:
    options, path = parse_options(InspectOptions, texts), absolute(path)
    files = files_in(path)
    try:
        draft = draft_for(files[0], options, config_dir)
    except InputError as error:
        raise CannotDraft(
            str(error), as_comments(contents(files[0], hints_from(options)))
        ) from None
    try:
        sensor = sensor_of(draft)
    except RecipeError as error:
        if draft.known_as:
            raise
        cause = f"{files[0]}: {' '.join(draft.doubts) or error}"
        raise CannotDraft(cause, as_comments(contents(files[0], hints_from(options)))) from None
    return describe(path, files, draft, sensor, absolute(options.data) if options.data else None)


def extract(path: Path, texts: Sequence[str], config_dir: Path | None) -> Extract:
    options, files = parse_options(ExtractOptions, texts), files_in(absolute(path))
    draft = draft_for(files[0], options, config_dir)
    if draft.doubts:
        raise InputError(f"{files[0]}: {' '.join(draft.doubts)}")
    result = extraction.extract(files, sensor_of(draft), options)
    guesses = [(key, why) for key, why in draft.guesses.items() if key.startswith("variables")]
    notes = [f"guessed {key}: {why}" for key, why in guesses]
    if draft.known_as:
        notes = [f"read as sensor={draft.known_as}"]
    return replace(result, notes=notes + result.notes)
