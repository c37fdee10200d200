"""Counts of what a step kept and why it dropped the rest."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field


@dataclass
class Tally:
    """Values are counted once for each pixel that they serve. `notes` counts other things."""

    kept: int = 0
    dropped: dict[str, int] = field(default_factory=dict)
    notes: dict[str, int] = field(default_factory=dict)

    def drop(self, reason: str, count: int) -> None:
        if count:
            self.dropped[reason] = self.dropped.get(reason, 0) + int(count)

    def note(self, subject: str, count: int) -> None:
        if count:
            self.notes[subject] = self.notes.get(subject, 0) + int(count)

    def __add__(self, other: "Tally") -> "Tally":
        dropped = Counter(self.dropped) + Counter(other.dropped)
        notes = Counter(self.notes) + Counter(other.notes)
        return Tally(self.kept + other.kept, dict(dropped), dict(notes))


def total(ledgers: Iterable[Mapping[str, Tally]]) -> dict[str, Tally]:
    """Add up tallies of the same step."""
    totals: dict[str, Tally] = {}
    for ledger in ledgers:
        for step, tally in ledger.items():
            totals[step] = totals.get(step, Tally()) + tally
    return totals
