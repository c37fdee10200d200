"""How long work tells its caller where it stands."""

from typing import Protocol


class Progress(Protocol):
    """What is called with a stage's name, at its start and after each of its tasks."""

    def __call__(self, stage: str, done: int, total: int) -> None: ...


def silent(stage: str, done: int, total: int) -> None:
    """The progress report of a caller who wants none."""
