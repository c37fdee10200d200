"""Users' YAML, made fit for Hydra, which reads only UTF-8 and expands aliases without limit."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import yaml

from factory.errors import Fault, RecipeError
from factory.spec.shipped import CONF
from factory.spec.text import decode, refuse_runaway_yaml


@contextmanager
def staged(folders: Sequence[Path]) -> Iterator[dict[Path, Path]]:
    """Each folder's stand-in, which holds its YAML and that of its groups."""
    groups = ["", *(group.name for group in CONF.iterdir() if group.is_dir())]
    with tempfile.TemporaryDirectory(prefix="smfactory-") as scratch:
        copies = {folder: Path(scratch, str(index)) for index, folder in enumerate(folders)}
        for folder, copy in copies.items():
            for group in groups:
                (copy / group).mkdir(exist_ok=True)
                for file in (folder / group).glob("**/*.yaml" if group else "*.yaml"):
                    target = copy / file.relative_to(folder)
                    target.parent.mkdir(parents=True, exist_ok=True)
                    target.write_text(_safe_text(file), encoding="utf-8")
        yield copies


def _safe_text(file: Path) -> str:
    try:
        text = decode(file.read_bytes())
        with suppress(yaml.YAMLError):  # Hydra reports it, if the file is used
            refuse_runaway_yaml(text)
    except (ValueError, OSError) as error:
        raise RecipeError([Fault(str(file), f"{error}.", "Mend or remove this file.")]) from None
    return text
