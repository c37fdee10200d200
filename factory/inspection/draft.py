"""A sensor's declaration while it is being made for a file."""

from dataclasses import dataclass, field
from typing import Any


@dataclass
class SensorDraft:
    """A sensor's declaration, not yet validated.

    `guesses` gives the reason for each guessed key. `doubts` are too open to act on.
    """

    declaration: dict[str, Any]
    known_as: str | None = None
    guesses: dict[str, str] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)
