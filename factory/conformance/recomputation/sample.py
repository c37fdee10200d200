"""Choosing the pixels to compute again: seeded, and so that every kind of pixel is among them."""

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
    random, cell = (
        np.random.default_rng(_SEED),
        written % (72 * n) // n * 36 + written // (72 * n) // n,
    )
    kinds = {name: gpi for name, gpi in _by_place(recipe, written) if gpi.size}
    cells = set(random.permutation(np.unique(cell))[:_CELLS].tolist())
    for gpi in kinds.values():
        if cells.isdisjoint(own := cell[np.searchsorted(written, gpi)].tolist()):
            cells.add(own[random.integers(len(own))])
    near, by_file = written[np.isin(cell, list(cells))], defaultdict(list)
    for name, gpi in (kind for number in sorted(cells) for kind in _by_content(recipe, number)):
        by_file[name].append(gpi)
    kinds |= {name: np.concatenate(parts) for name, parts in by_file.items()}
    near, names = random.permutation(near), list(kinds)
    is_of = np.array([np.isin(near, gpi) for gpi in kinds.values()])
    chosen, open_kinds = list[int](), np.array(is_of.any(axis=1))
    while open_kinds.any() and len(chosen) < size:  # each time, the pixel that adds the most
        chosen.append(int(near[best := is_of[open_kinds].sum(axis=0).argmax()]))
        open_kinds &= ~is_of[:, best]
    rest = np.append(near, random.permutation(np.setdiff1d(written, near)))
    chosen += rest[~np.isin(rest, chosen)][: size - len(chosen)].tolist()
    covered = (
        name for name, row in zip(names, is_of, strict=True) if np.isin(near[row], chosen).any()
    )
    missed = (name for name, is_open in zip(names, open_kinds, strict=True) if is_open)
    return Sample(
        [Pixel(gpi, n) for gpi in sorted(chosen)], written, False, (*covered,), (*missed,)
    )


def _by_place(recipe: Recipe, gpi: Values) -> _Kinds:
    n = declared.per_cell(recipe)
    row, column = np.divmod(gpi, 72 * n)
    lat = (row + 0.5) * 5 / n - 90
    for south, north in sorted(
        {own.latitudes for table in recipe.periods.values() for own in table}
    ):
        yield f"latitudes {south:g} to {north:g}", gpi[(south <= lat) & (lat < north)]
    for side, along, place in (
        ("south", row, 0),
        ("north", row, n - 1),
        ("west", column, 0),
        ("east", column, n - 1),
    ):
        yield f"{side} edge of a cell", gpi[along % n == place]
    with suppress(OSError, RuntimeError, LookupError):  # a damaged file is reported by the checks
        zone = stored.in_map(recipe.out_folder, "zone", gpi, n)
        for number in () if zone is None else np.unique(zone):
            yield f"zone {number}", gpi[zone == number]


def _by_content(recipe: Recipe, cell: int) -> _Kinds:
    """The kinds by how each fit ended, and by the sensors, bands and flags of each period."""
    for path in sorted(recipe.out_folder.glob(f"parameters/*/{cell:04d}.nc")):
        with suppress(OSError, RuntimeError, LookupError):
            own = stored.cell_file(
                path, ["location_id", "status", "basis", "verdict", "monthly", "samples"]
            )
            gpi = own.pop("location_id")
            if "samples" in own:  # the fewest values show what a fit does with a thin sample
                samples = np.where(own["status"] == 0, own.pop("samples"), np.inf).reshape(
                    gpi.size, -1
                )
                yield f"{path.parent.name}: thinnest fit", gpi[[samples.min(axis=1).argmin()]]
            for name, codes in own.items():
                for code in np.unique(codes):
                    yield (
                        f"{path.parent.name}: {name} {code}",
                        gpi[(codes == code).reshape(gpi.size, -1).any(axis=1)],
                    )
    starts = sorted(
        {entry.days.start for t in recipe.periods for entry in declared.table_of(recipe, t)}
    )
    for product in (p for p in recipe.products.values() if p.cadence == "daily"):
        names = [n for n, v in product.variables.items() if v.holds in ("sensor", "band", "flag")]
        with suppress(OSError, RuntimeError, LookupError):
            path = recipe.out_folder / "timeseries" / product.name / f"{cell:04d}.nc"
            own = stored.cell_file(path, ["location_id", "time", *names])
            period = np.searchsorted(starts, own["time"], "right") - 1
            for name, number in ((name, number) for name in names for number in np.unique(period)):
                bits = np.bitwise_or.reduce(own[name][:, period == number].clip(0), axis=1).astype(
                    int
                )
                for bit in (2**power for power in range(31) if (bits & 2**power).any()):
                    since = declared.calendar_date(starts[number])
                    yield (
                        f"{product.name} from {since}: {name} {bit}",
                        own["location_id"][bits & bit != 0],
                    )
