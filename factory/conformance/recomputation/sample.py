"""Choosing the pixels to compute again: seeded, and so that every kind of pixel is among them."""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from factory.conformance.reference import declared, stored
from factory.conformance.reference.declared import Pixel, Values
from factory.spec.recipe import Recipe

_SEED = 2013
_CELLS = 6  # pixels that lie together share the parts of the input files that are read for them
_DAMAGED = OSError, RuntimeError, LookupError  # the checks report a damaged file

_Kinds = Iterator[tuple[str, Values]]
"""Each kind of pixel, with the gpi of those that are of it."""


@dataclass(frozen=True)
class Sample:
    """The pixels to compute, and the kinds of pixel that they do and do not include.

    `written` has the gpi of all pixels in the files. `is_domain` says that no pixel is left out.
    """

    pixels: list[Pixel]
    written: Values
    is_domain: bool
    covered: tuple[str, ...] = ()
    missed: tuple[str, ...] = ()

    def __str__(self) -> str:
        count = np.isin([pixel.gpi for pixel in self.pixels], self.written).sum()
        return f"{count:,} of {self.written.size:,} pixels"


def choose_sample(recipe: Recipe) -> Sample:
    n, written = declared.per_cell(recipe), declared.land_pixels(recipe, region=True)
    domain = written if recipe.extend else declared.land_pixels(recipe, region=False)
    size = domain.size if recipe.sample == "all" else recipe.sample
    if size >= written.size:
        gpi = domain if size >= domain.size else written
        return Sample([Pixel(own, n) for own in gpi.tolist()], written, gpi.size == domain.size)
    random = np.random.default_rng(_SEED)
    near, kinds = _candidates(recipe, written, random)
    is_of = {name: np.isin(near, gpi) for name, gpi in kinds.items()}
    chosen = near[_covering(np.array(list(is_of.values())), size)]
    rest = np.append(near, random.permutation(np.setdiff1d(written, near)))
    chosen = np.append(chosen, rest[~np.isin(rest, chosen)][: size - chosen.size])
    held = {name: np.isin(near[own], chosen).any() for name, own in is_of.items() if own.any()}
    covered, missed = (tuple(name for name in held if held[name] == own) for own in (True, False))
    pixels = [Pixel(gpi, n) for gpi in sorted(chosen.tolist())]
    return Sample(pixels, written, False, covered, missed)


def _candidates(
    recipe: Recipe, written: Values, random: np.random.Generator
) -> tuple[Values, dict[str, Values]]:
    """The shuffled pixels of a few cells that hold every kind of place, and the gpi by kind."""
    cell = declared.cell_of(written, declared.per_cell(recipe))
    kinds = {name: gpi for name, gpi in _by_place(recipe, written) if gpi.size}
    cells = set(random.permutation(np.unique(cell))[:_CELLS].tolist())
    for gpi in kinds.values():
        if cells.isdisjoint(own := cell[np.searchsorted(written, gpi)].tolist()):
            cells.add(own[random.integers(len(own))])
    parts = defaultdict(list)
    for number in sorted(cells):
        for name, gpi in (*_by_fit(recipe, number), *_by_codes(recipe, number)):
            parts[name].append(gpi)
    kinds |= {name: np.concatenate(own) for name, own in parts.items()}
    return random.permutation(written[np.isin(cell, list(cells))]), kinds


def _covering(is_of: Values, size: int) -> list[int]:
    """At most `size` columns of (kinds, pixels): each time, the one that adds the most kinds."""
    chosen, open_kinds = list[int](), np.array(is_of.any(axis=1))
    while open_kinds.any() and len(chosen) < size:
        chosen.append(int(is_of[open_kinds].sum(axis=0).argmax()))
        open_kinds &= ~is_of[:, chosen[-1]]
    return chosen


def _by_place(recipe: Recipe, gpi: Values) -> _Kinds:
    n = declared.per_cell(recipe)
    row, column = np.divmod(gpi, 72 * n)
    lat = (row + 0.5) * 5 / n - 90
    bands = {own.latitudes for table in recipe.periods.values() for own in table}
    for south, north in sorted(bands):
        yield f"latitudes {south:g} to {north:g}", gpi[(south <= lat) & (lat < north)]
    for low, high, along in (("south", "north", row), ("west", "east", column)):
        yield f"{low} edge of a cell", gpi[along % n == 0]
        yield f"{high} edge of a cell", gpi[along % n == n - 1]
    with suppress(*_DAMAGED):
        zone = stored.in_map(recipe.out_folder, "zone", gpi, n)
        for number in () if zone is None else np.unique(zone):
            yield f"zone {number}", gpi[zone == number]


def _by_fit(recipe: Recipe, cell: int) -> _Kinds:
    """The kinds by how each fit ended."""
    names = ["location_id", "status", "basis", "verdict", "monthly", "samples"]
    for path in sorted(recipe.out_folder.glob(f"parameters/*/{cell:04d}.nc")):
        with suppress(*_DAMAGED):
            fit, own = path.parent.name, stored.cell_file(path, names)
            gpi = own.pop("location_id")
            if "samples" in own:  # the fewest values show what a fit does with a thin sample
                samples = np.where(own["status"] == 0, own.pop("samples"), np.inf)
                fewest = samples.reshape(gpi.size, -1).min(axis=1)
                yield f"{fit}: thinnest fit", gpi[[fewest.argmin()]]
            for name, codes in own.items():
                for code in np.unique(codes):
                    has_code = (codes == code).reshape(gpi.size, -1).any(axis=1)
                    yield f"{fit}: {name} {code}", gpi[has_code]


def _by_codes(recipe: Recipe, cell: int) -> _Kinds:
    """The kinds by the sensors, bands and flags that occur in each period."""
    entries = (entry for table in recipe.periods for entry in declared.table_of(recipe, table))
    starts = sorted({entry.days.start for entry in entries})
    for product in (p for p in recipe.products.values() if p.cadence == "daily"):
        names = [n for n, v in product.variables.items() if v.holds in ("sensor", "band", "flag")]
        path = recipe.out_folder / "timeseries" / product.name / f"{cell:04d}.nc"
        with suppress(*_DAMAGED):
            own = stored.cell_file(path, ["location_id", "time", *names])
            period = np.searchsorted(starts, own["time"], "right") - 1
            for name, number in itertools.product(names, np.unique(period)):
                label = f"{product.name} from {declared.calendar_date(starts[number])}: {name}"
                codes = own[name][:, period == number].clip(0).astype(int)
                bits = np.bitwise_or.reduce(codes, axis=1)
                for bit in (2**power for power in range(31) if (bits & 2**power).any()):
                    yield f"{label} {bit}", own["location_id"][bits & bit != 0]
