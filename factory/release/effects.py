"""What the changes between two builds did to a product's values, cell by cell."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from factory.core import grid
from factory.core.arrays import Array, Float64, Int64
from factory.core.calendar import overlap, periods
from factory.engine import scope, timeline
from factory.engine.executor import Executor
from factory.io.read.stored import read_cell
from factory.io.write.timeseries import cell_path
from factory.release.changes import Version
from factory.spec.product import Product
from factory.spec.sensor import UNITS


@dataclass(frozen=True)
class Effect:
    """Over a run of days. The statistics are of new minus old, where both have a value."""

    days: range
    before: int
    after: int
    common: int
    bias: float
    rmsd: float
    correlation: float


@dataclass(frozen=True)
class Comparison:
    """`effects` ends with the whole span. The arrays run along `gpi`."""

    product: str
    units: str
    effects: list[Effect]
    gpi: Int64
    rmsd: Float64
    gained: Float64

    @property
    def is_identical(self) -> bool:
        whole = self.effects[-1]
        return whole.before == whole.after == whole.common and not whole.rmsd > 0


def written_products(version: Version) -> dict[str, Product]:
    recipe = version.recipe
    return {p.name: p for p in recipe.products.values() if scope.written_days(recipe, p.record)}


def compare(old: Version, new: Version, executor: Executor) -> Iterator[Comparison]:
    first, second = written_products(old), written_products(new)
    for name in (
        name for name in second if name in first and first[name].quantity == second[name].quantity
    ):
        sides = [(old, first[name]), (new, second[name])]
        edges, points = (
            _edges(sides),
            np.union1d(*(scope.written_points(v.recipe) for v in (old, new))),
        )
        sources = [
            (v.recipe.out_folder, product, set(grid.by_cell(scope.written_points(v.recipe))))
            for v, product in sides
        ]
        cells = grid.by_cell(points)
        calls = [
            partial(
                _sums,
                [(folder, p) if cell in own else None for folder, p, own in sources],
                gpi,
                edges,
            )
            for cell, gpi in cells.items()
        ]
        sums = np.concatenate(executor.map(f"compare {name}", calls))
        spans = [*(range(*pair) for pair in pairwise(edges)), range(edges[0], edges[-1])]
        effects = list(map(_effect, spans, [*sums.sum(axis=0), sums.sum(axis=(0, 1))]))
        effects = [e for e in effects[:-1] if (e.before or e.after) and len(spans) > 2] + effects[
            -1:
        ]
        by_pixel = sums.sum(axis=1).T
        with np.errstate(invalid="ignore"):
            rmsd = np.sqrt(by_pixel[-1] / by_pixel[2])
        gpi = np.concatenate(list(cells.values()))
        yield Comparison(
            name, UNITS[second[name].quantity], effects, gpi, rmsd, by_pixel[1] - by_pixel[0]
        )


def _edges(sides: Sequence[tuple[Version, Product]]) -> list[int]:
    """The days on which either build starts, ends or changes its sensors."""
    edges = set()
    for version, product in sides:
        days = scope.written_days(version.recipe, product.record)
        whole = periods(days, product.cadence)
        spans = [
            overlap(tenure.days, days)
            for tenure in timeline.tenures(version.recipe, product.record)
        ]
        edges |= {
            whole[0].start,
            whole[-1].stop,
            *(e for s in spans if s for e in (s.start, s.stop)),
        }
    return sorted(edges)


def _sums(sources: Sequence[tuple[Path, Product] | None], gpi: Int64, edges: list[int]) -> Array:
    """(points, periods, sums): two counts, then n, x, y, xx, yy, xy and (y - x)^2 of the pairs."""
    x, y = (_values(source, gpi, range(edges[0], edges[-1])) for source in sources)
    both = np.isfinite(x + y)
    total = partial(
        np.add.reduceat, indices=np.array(edges[:-1]) - edges[0], axis=1, dtype=np.float64
    )
    counts = [total(np.isfinite(x)), total(np.isfinite(y)), total(both)]
    x, y = np.where(both, x, 0), np.where(both, y, 0)
    squares = [total(x * x), total(y * y), total(x * y), total((y - x) ** 2)]
    return np.stack([*counts, total(x), total(y), *squares], axis=-1)


def _values(source: tuple[Path, Product] | None, gpi: Int64, days: range) -> Float64:
    values = np.full((gpi.size, len(days)), np.nan)
    if source:
        path = source[0] / cell_path(source[1].name, int(grid.cell_of(gpi)[0]))
        points, time, stored = read_cell(path, source[1].main_variable)
        values[np.ix_(np.searchsorted(gpi, points), time - days.start)] = stored
    return values


def _effect(days: range, sums: Array) -> Effect:
    before, after, n, x, y, xx, yy, xy, squares = sums
    with np.errstate(invalid="ignore", divide="ignore"):
        r = (n * xy - x * y) / np.sqrt((n * xx - x * x) * (n * yy - y * y))
        return Effect(
            days,
            int(before),
            int(after),
            int(n),
            (y - x) / n,
            np.sqrt(squares / n),
            np.clip(r, -1, 1),
        )
