"""What a recomputation found."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from factory.conformance.recomputation.sample import Sample
from factory.conformance.recomputation.trace import SensorTrace
from factory.conformance.reference.comparison import Comparer, Difference


@dataclass
class Recomputation:
    """The reference's verdict on a build.

    `sources` has the steps that the recipe implies, in running order. `shared_decoding` and
    `unverified` say, by sensor and by step, what the reference could not do by itself.
    """

    sample: Sample
    root: Path
    comparer: Comparer = field(default_factory=Comparer)
    sources: Mapping[str, Sequence[str]] = field(default_factory=dict)
    traces: dict[str, SensorTrace] = field(default_factory=dict)
    shared_decoding: dict[str, str] = field(default_factory=dict)
    unverified: dict[str, str] = field(default_factory=dict)
    on_threshold: int = 0
    has_totals: bool = False

    @property
    def differences(self) -> list[Difference]:
        """All differences, those of the earliest step first, and values before counts."""
        order = {name: place for place, name in enumerate(self.sources)}
        ranks = {"steps": 0, "counts": 2}
        return sorted(
            self.comparer.differences,
            key=lambda own: (
                own.kind == "counts",
                order.get(own.step, len(order)),
                ranks.get(own.kind, 1),
            ),
        )
