"""Counts of what a step kept, and of why it dropped the rest."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import SupportsInt


@dataclass
class DropCounts:
    """The values that a step kept, and those it dropped by reason. `notes` counts other things.

    An observation counts once for each pixel that it serves.
    """

    kept: int = 0
    dropped: dict[str, int] = field(default_factory=dict)
    notes: dict[str, int] = field(default_factory=dict)

    def drop(self, reason: str, count: SupportsInt) -> None:
        if count:
            self.dropped[reason] = self.dropped.get(reason, 0) + int(count)

    def note(self, subject: str, count: SupportsInt) -> None:
        if count:
            self.notes[subject] = self.notes.get(subject, 0) + int(count)

    def __add__(self, other: "DropCounts") -> "DropCounts":
        dropped = Counter(self.dropped) + Counter(other.dropped)
        notes = Counter(self.notes) + Counter(other.notes)
        return DropCounts(self.kept + other.kept, dict(dropped), dict(notes))


def add_by_step(parts: Iterable[Mapping[str, DropCounts]]) -> dict[str, DropCounts]:
    """The total of each step's counts over several tasks or cells."""
    totals: dict[str, DropCounts] = {}
    for counts_by_step in parts:
        for step, counts in counts_by_step.items():
            totals[step] = totals.get(step, DropCounts()) + counts
    return totals
