"""Counting images of one header together: a small one alone costs more in calls than in work."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from factory.conformance.files.counts import Values, fills_of
from factory.conformance.files.header import Header
from factory.conformance.files.pixels import StoredValues, concatenate
from factory.conformance.files.rules import Expected
from factory.core.arrays import Int64

_PIXELS_AT_ONCE = 50_000


@dataclass
class Images:
    header: Header
    expected: Expected
    _waiting: list[tuple[dict[str, Any], Int64, StoredValues]] = field(default_factory=list)
    _size: int = 0

    def add(self, row: dict[str, Any], first_day: Int64, pixels: StoredValues) -> None:
        """Take in an image. Its `row` has the file's counts after the next `flush`."""
        self._waiting.append((row, first_day, pixels))
        self._size += pixels.gpi.size
        if self._size > _PIXELS_AT_ONCE:
            self.flush()

    def flush(self) -> None:
        waiting, self._waiting, self._size = self._waiting, [], 0
        if not waiting:
            return
        rows, days, parts = zip(*waiting, strict=True)
        steps = days[0].size
        pixels = concatenate([replace(p, step=p.step + i * steps) for i, p in enumerate(parts)])
        fills = fills_of(self.header, self.expected)
        values = Values(pixels, self.header, self.expected, fills, np.concatenate(days))
        counts = values.counts(np.cumsum([part.gpi.size for part in parts]))
        for index, (row, signature) in enumerate(
            zip(rows, values.signature()[::steps], strict=True)
        ):
            row |= {column: int(by_file[index]) for column, by_file in counts.items()}
            row["signature"] = f"{int(signature):x}"
