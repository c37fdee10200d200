"""What a product's time series hold, by day and by pixel."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from factory.conformance.files.counts import Values
from factory.core.arrays import Array


@dataclass
class Coverage:
    """A product's coverage. `observed`, `misplaced` and `signature` run along `days`.

    `by_pixel` has, for each sensor bit, parts of (gpi, number of values); bit 0 stands for any.
    """

    days: Array = field(default_factory=lambda: np.empty(0, np.int64))
    observed: Array = field(default_factory=lambda: np.empty(0, np.int64))
    misplaced: Array = field(default_factory=lambda: np.empty(0, np.int64))
    signature: Array = field(default_factory=lambda: np.empty(0, np.uint64))
    by_pixel: dict[int, list[tuple[Array, Array]]] = field(default_factory=dict)

    @classmethod
    def of(cls, values: Values) -> Self:
        pixels, steps = values.pixels, values.first_day.size
        observed = np.bincount(pixels.step[values.is_observed], minlength=steps)
        wrong = [pixels.step[where] for where in values.misplaced.values()]
        misplaced = np.bincount(np.concatenate([pixels.step[:0], *wrong]), minlength=steps)
        used = {0: values.has_value}
        for name in values.named("sensor")[:1]:
            bits = (values.expected.sensors or {}).values()
            used |= {bit: values.present(name) & (pixels.stored[name] & bit != 0) for bit in bits}
        lowest, by_pixel = pixels.gpi.min(), {}
        for bit, where in used.items():
            counts = np.bincount(pixels.gpi[where] - lowest)
            by_pixel[bit] = [(np.flatnonzero(counts) + lowest, counts[counts > 0])]
        return cls(values.first_day, observed, misplaced, values.signature(), by_pixel)

    def add(self, other: "Coverage") -> None:
        days = np.union1d(self.days, other.days)
        observed, misplaced, signature = (np.zeros(days.size, t) for t in ("i8", "i8", "u8"))
        for part in (self, other):
            at = np.searchsorted(days, part.days)
            observed[at] += part.observed
            misplaced[at] += part.misplaced
            signature[at] += part.signature
        self.days, self.observed, self.misplaced, self.signature = (
            days,
            observed,
            misplaced,
            signature,
        )
        for bit, parts in other.by_pixel.items():
            self.by_pixel.setdefault(bit, []).extend(parts)

    def values_at(self, gpi: Array, bit: int) -> Array:
        """The number of values from one sensor at each of some pixels, which rise."""
        counts = np.zeros(gpi.size, np.int64)
        for points, numbers in self.by_pixel.get(bit, ()):
            asked = np.isin(points, gpi)
            counts[gpi.searchsorted(points[asked])] += numbers[asked]
        return counts
