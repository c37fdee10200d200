"""The release notes: two builds' differences as text and as a page."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from factory.io.write.drawing import draw_map, new_figure, png
from factory.io.write.pages import render
from factory.release import changes
from factory.release.changes import Change, Version
from factory.release.effects import Effect, ProductDifference, obstacle, written_products
from factory.spec.base import describe_days

_HEADER = ("period", "values before", "values after", "in both", "bias", "RMSD", "R")
_PATHS_SHOWN = 5


@dataclass(frozen=True)
class Notes:
    old: Version
    new: Version
    comparisons: Sequence[ProductDifference]

    @property
    def title(self) -> str:
        return f"Changes from {self.old.label} to {self.new.label}"

    @property
    def sections(self) -> dict[str, list[Change]]:
        pair = self.old, self.new
        return {
            "Recipe": changes.settings(*pair),
            "Fitted statistics": changes.statistics(*pair),
            "Software": changes.software(*pair),
        }

    @property
    def uncompared(self) -> list[str]:
        names = written_products(self.new) | written_products(self.old)
        return [f"{name} {why}." for name in names if (why := obstacle(self.old, self.new, name))]

    def text(self) -> str:
        return "\n".join(self._lines())

    def _lines(self) -> Iterator[str]:
        yield self.title
        for heading, found in self.sections.items():
            yield f"\n{heading}" if found else f"\n{heading}: no change"
            for change in found:
                yield f"  {change.subject}: {change.before} -> {change.after}"
        files = changes.inputs(self.old, self.new)
        yield "\nInputs" if files else "\nInputs: no change"
        for heading, paths in files.items():
            shown = ", ".join(paths[:_PATHS_SHOWN]) + (", ..." if paths[_PATHS_SHOWN:] else "")
            yield f"  {heading} {len(paths):,} ({shown})"
        yield from (f"\n{line}" for line in self.uncompared)
        for comparison in self.comparisons:
            if comparison.is_identical:
                count = comparison.effects[-1].common
                yield f"\n{comparison.product}: all {count:,} values are identical"
                continue
            yield f"\n{comparison.product}, new minus old in {comparison.units}"
            for cells in (_HEADER, *_rows(comparison)):
                yield f"  {cells[0]:24}" + "".join(f"{cell:>15}" for cell in cells[1:])

    def page(self) -> bytes:
        files = changes.inputs(self.old, self.new)
        products = [(c, _rows(c), None if c.is_identical else _maps(c)) for c in self.comparisons]
        return render("notes.html", notes=self, files=files, header=_HEADER, products=products)


def _rows(comparison: ProductDifference) -> list[tuple[str, ...]]:
    names = [*(describe_days(effect.days) for effect in comparison.effects[:-1]), "all"]
    return [(name, *_cells(effect)) for name, effect in zip(names, comparison.effects, strict=True)]


def _cells(effect: Effect) -> Iterator[str]:
    yield from (f"{count:,}" for count in (effect.before, effect.after, effect.common))
    for value, form in ((effect.bias, "+.3g"), (effect.rmsd, ".3g"), (effect.correlation, ".4f")):
        yield format(value, form) if np.isfinite(value) else "-"


def _maps(comparison: ProductDifference) -> bytes:
    figure = new_figure(10, 3.6)
    left, right = figure.subplots(1, 2)
    label, limits = f"RMSD, {comparison.units}", (0, np.nanmax(comparison.rmsd, initial=0) or 1)
    draw_map(left, comparison.pixels, comparison.rmsd, label, "magma_r", limits)
    reach = max(np.abs(comparison.gained).max(), 1)
    draw_map(right, comparison.pixels, comparison.gained, "values gained", "RdBu", (-reach, reach))
    return png(figure)
