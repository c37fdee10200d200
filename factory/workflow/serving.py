"""The `view` command."""

import signal
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor
from pathlib import Path

import loky

from factory.errors import RunError
from factory.io.files import absolute
from factory.spec.options import parse_options
from factory.viewing.answers import Answers
from factory.viewing.discovery import find_holdings
from factory.viewing.options import ViewOptions
from factory.viewing.server import Viewer

_IDLE_SECONDS = 600


class Explainer:
    """Runs `explain` in a process of its own, so that the page still answers meanwhile."""

    def __init__(self, options: ViewOptions) -> None:
        moved = {"data": options.data, "cache": options.cache}
        self._inputs = [f"{key}={absolute(folder)}" for key, folder in moved.items() if folder]
        self._pool = _one_worker()

    def __call__(self, build: Path, asked: list[str]) -> str:
        try:
            return str(self._pool.submit(_explain, build, [*asked, *self._inputs]).result())
        except BrokenExecutor:
            self._pool = _one_worker()
            raise RunError("The process that reads the inputs died. Click again.") from None

    def close(self) -> None:
        self._pool.shutdown(kill_workers=True)


def _one_worker() -> loky.ProcessPoolExecutor:
    """A pool whose process starts with its first task, and leaves Ctrl-C to the parent."""
    return loky.ProcessPoolExecutor(
        1,
        timeout=_IDLE_SECONDS,
        initializer=signal.signal,
        initargs=(signal.SIGINT, signal.SIG_IGN),
    )


def _explain(build: Path, options: list[str]) -> str:
    from factory.workflow import explaining  # slow, and only the worker needs it

    return explaining.explain(build, options)


def view(path: Path, texts: Sequence[str]) -> Viewer:
    options = parse_options(ViewOptions, texts)
    explainer = Explainer(options)
    answers = Answers(find_holdings(absolute(path)), explainer)
    return Viewer(answers, options.port, on_close=explainer.close)
