"""The `view` command."""

from collections.abc import Sequence
from pathlib import Path

from factory.io.files import absolute
from factory.spec.options import parse_options
from factory.viewing.answers import Answers
from factory.viewing.discovery import find_holdings
from factory.viewing.options import ViewOptions
from factory.viewing.server import Viewer


def view(path: Path, texts: Sequence[str]) -> Viewer:
    options = parse_options(ViewOptions, texts)
    moved = {"data": options.data, "cache": options.cache}
    inputs = [f"{key}={absolute(folder)}" for key, folder in moved.items() if folder]

    def explain(build: Path, asked: list[str]) -> str:
        from factory.workflow import explaining  # slow, and a map has no need of it

        return explaining.explain(build, [*asked, *inputs, "workers=1"])

    return Viewer(Answers(find_holdings(absolute(path)), explain), options.port)
