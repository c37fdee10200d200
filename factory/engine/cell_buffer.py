"""The sorting of observations by cell, between their files and the cache."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial

from factory.core.counts import DropCounts
from factory.core.grid import Pixels
from factory.core.observations import Observations
from factory.engine.step import Resampler
from factory.io.cache import NewEntry

_PENDING_ROWS = 4_000_000


@dataclass
class CellBuffer:
    """Observations on their way into the cache, where they lie by cell. Its memory is bounded.

    Without `with_origin`, they lose their place, distance and file. Images often overlap the next
    ones a little, so theirs keep these on the first and the last day of what is stored together.
    """

    entry: NewEntry
    pixels: Pixels
    resampler: Resampler
    with_origin: bool
    is_series: bool
    counts: DropCounts = field(default_factory=DropCounts)
    _pending: list[Observations] = field(default_factory=list)
    _size: int = 0
    _flushes: int = 0

    def add(self, observations: Observations) -> None:
        self._pending += [observations] if len(observations) else []
        self._size += len(observations)
        if self._size > _PENDING_ROWS:
            self.flush(keep=_PENDING_ROWS // 2)

    def flush(self, keep: int = 0) -> None:
        """Store what is pending, unless it thins to fewer than `keep` rows."""
        if not self._pending:
            return
        pending, self._pending = Observations.concatenate(self._pending), []
        thin = partial(self.resampler.thin, counts=self.counts)
        thinned = {cell: thin(own) for cell, own in self._by_cell(pending)}
        self._size = sum(map(len, thinned.values()))
        if self._size < keep:
            self._pending = list(thinned.values())
            return
        edges = () if self.is_series else (pending.day.min(), pending.day.max())
        for cell, own in thinned.items():
            own = own if self.with_origin else own.without_origin(except_on=edges)
            self.entry.put(f"{cell}/{self._flushes}", own.columns)
        self._size, self._flushes = 0, self._flushes + 1

    def _by_cell(self, observations: Observations) -> Iterator[tuple[int, Observations]]:
        if len(self.pixels.by_cell()) == 1:
            yield self.pixels.cell, observations
            return
        for cell, rows in self.pixels.grid.rows_by_cell(observations.point).items():
            yield cell, observations.take(rows)
