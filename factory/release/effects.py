"""The effect of the changes between two builds on a product's values, cell by cell."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from factory.core.arrays import Array, Float64
from factory.core.calendar import overlap, periods
from factory.core.grid import Pixels
from factory.engine import scope, timeline
from factory.engine.executor import Executor
from factory.io.read.stored import read_cell
from factory.io.write.timeseries import cell_path
from factory.release.changes import Version
from factory.spec.product import Product


@dataclass(frozen=True)
class Effect:
    """The difference over a run of days: statistics of new minus old, where both have a value."""

    days: range
    before: int
    after: int
    common: int
    bias: float
    rmsd: float
    correlation: float


@dataclass(frozen=True)
class ProductDifference:
    """One product's differences. `effects` ends with the whole span; arrays run along `pixels`."""

    product: str
    units: str
    effects: list[Effect]
    pixels: Pixels
    rmsd: Float64
    gained: Float64

    @property
    def is_identical(self) -> bool:
        whole = self.effects[-1]
        return whole.before == whole.after == whole.common and not whole.rmsd > 0


def written_products(version: Version) -> dict[str, Product]:
    recipe = version.recipe
    return {p.name: p for p in recipe.products.values() if scope.written_days(recipe, p.record)}


def obstacle(old: Version, new: Version, name: str) -> str | None:
    """The reason why a product's values cannot be compared, if there is one."""
    first, second = written_products(old), written_products(new)
    if name not in first or name not in second:
        return "is gone" if name in first else "is new"
    if old.recipe.pixel_grid != new.recipe.pixel_grid:
        return "is on another grid"
    return "has other units" if first[name].quantity != second[name].quantity else None


def compare(old: Version, new: Version, executor: Executor) -> Iterator[ProductDifference]:
    written = [scope.written_pixels(version.recipe) for version in (old, new)]
    for name, product in written_products(new).items():
        if obstacle(old, new, name):
            continue
        sides = [(old, written_products(old)[name]), (new, product)]
        edges, grid = _edges(sides), new.recipe.pixel_grid
        cells = Pixels(grid, np.union1d(written[0].gpi, written[1].gpi)).by_cell()
        sources = [
            dict.fromkeys(own.by_cell(), (v.recipe.out_folder, p))
            for (v, p), own in zip(sides, written, strict=True)
        ]
        calls = [
            partial(_sums, [source.get(cell) for source in sources], pixels, edges)
            for cell, pixels in cells.items()
        ]
        sums = np.concatenate(executor.map(f"compare {name}", calls))
        spans = [range(*pair) for pair in pairwise(edges)]
        parts = map(_effect, spans, sums.sum(axis=0)) if len(spans) > 1 else ()
        effects = [effect for effect in parts if effect.before or effect.after]
        effects.append(_effect(range(edges[0], edges[-1]), sums.sum(axis=(0, 1))))
        before, after, common, *_, squares = sums.sum(axis=1).T
        with np.errstate(invalid="ignore"):
            rmsd = np.sqrt(squares / common)
        pixels = Pixels(grid, np.concatenate([own.gpi for own in cells.values()]))
        yield ProductDifference(name, product.units, effects, pixels, rmsd, after - before)


def _edges(sides: Sequence[tuple[Version, Product]]) -> list[int]:
    """The days on which either build starts, ends or changes its sensors."""
    edges = set()
    for version, product in sides:
        days = scope.written_days(version.recipe, product.record)
        whole = periods(days, product.cadence)
        edges |= {whole[0].start, whole[-1].stop}
        for period in timeline.sensor_periods(version.recipe, product.record):
            if span := overlap(period.days, days):
                edges |= {span.start, span.stop}
    return sorted(edges)


def _sums(
    sources: Sequence[tuple[Path, Product] | None], pixels: Pixels, edges: list[int]
) -> Array:
    """(points, periods, sums): two counts, then n, x, y, xx, yy, xy and (y - x)^2 of the pairs."""
    x, y = (_values(source, pixels, range(edges[0], edges[-1])) for source in sources)
    both = np.isfinite(x + y)
    starts = np.array(edges[:-1]) - edges[0]
    total = partial(np.add.reduceat, indices=starts, axis=1, dtype=np.float64)
    counts = [total(np.isfinite(x)), total(np.isfinite(y)), total(both)]
    x, y = np.where(both, x, 0), np.where(both, y, 0)
    squares = [total(x * x), total(y * y), total(x * y), total((y - x) ** 2)]
    return np.stack([*counts, total(x), total(y), *squares], axis=-1)


def _values(source: tuple[Path, Product] | None, pixels: Pixels, days: range) -> Float64:
    values = np.full((len(pixels), len(days)), np.nan)
    if source:
        folder, product = source
        path = folder / cell_path(product.name, pixels.cell)
        points, time, stored = read_cell(path, product.main_variable)
        values[np.ix_(np.searchsorted(pixels.gpi, points), time - days.start)] = stored
    return values


def _effect(days: range, sums: Array) -> Effect:
    before, after, n, x, y, xx, yy, xy, squares = sums
    with np.errstate(invalid="ignore", divide="ignore"):
        r = (n * xy - x * y) / np.sqrt((n * xx - x * x) * (n * yy - y * y))
        bias, rmsd = (y - x) / n, np.sqrt(squares / n)
        return Effect(days, int(before), int(after), int(n), bias, rmsd, np.clip(r, -1, 1))
