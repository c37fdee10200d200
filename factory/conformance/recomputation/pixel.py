"""One pixel: its reference chain, beside the build's time series and beside the real steps."""

import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from factory.conformance.recomputation import borrowed
from factory.conformance.reference import declared, derived, resampling, stored
from factory.conformance.reference.chain import PixelChain
from factory.conformance.reference.comparison import Comparer, Kind
from factory.conformance.reference.declared import Pixel, Values
from factory.conformance.reference.products import product_values
from factory.conformance.reference.reading import SampleTable
from factory.conformance.reference.series import CODES, Thresholds
from factory.conformance.reference.weighted_chain import merge_by_weight
from factory.core.counts import DropCounts
from factory.core.observations import Observations
from factory.engine.plan import Plan
from factory.engine.replay import Replay
from factory.io.memory import raise_if_out_of_memory
from factory.methods.neighbours import place_code
from factory.spec.product import ProductVariable


@dataclass(frozen=True)
class PixelResult:
    """What the reference found for a pixel.

    `sources` has every step in running order. `images` has each product's values in the images
    that are compared.
    """

    comparer: Comparer
    sources: Mapping[str, Sequence[str]]
    counts: Mapping[str, DropCounts]
    statistic_inputs: Mapping[str, float]
    images: Mapping[str, Mapping[str, Values]]
    on_threshold: bool


@dataclass(frozen=True)
class PixelTask:
    """Computes one pixel. `images` has the places of the images to compare on each time axis."""

    plan: Plan
    pixel: Pixel
    is_written: bool
    days: range
    samples: Mapping[str, SampleTable]
    statistics: Mapping[str, Any]
    images: Mapping[str, Values]

    def __call__(self) -> PixelResult:
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            first = self._attempt(thresholds := Thresholds())
            for lean in (1, -1) if first.comparer.differences and thresholds.touched else ():
                if not (again := self._attempt(Thresholds(lean))).comparer.differences:
                    return again
        return first

    def _attempt(self, thresholds: Thresholds) -> PixelResult:
        recipe, images = self.plan.recipe, {}
        folder = recipe.out_folder if self.is_written else None
        given = self.pixel, self.days, self.samples, folder, self.statistics
        chain = PixelChain(recipe, *given, borrowed.further_step, merge_by_weight, thresholds)
        for key, product in recipe.products.items():
            if not (steps := declared.time_steps(recipe, product)):
                continue
            due, days = product_values(chain, key, product), np.array([own.start for own in steps])
            images[product.name] = {
                name: own[self.images[product.name]] for name, own in due.items()
            }
            if folder:
                found = stored.in_cell_file(folder / "timeseries" / product.name, self.pixel)
                for name, variable in product.variables.items():
                    about = product.name, name, variable, self.pixel
                    compare_stored(
                        chain.comparer, "series", *about, found.get(name), due[name], days
                    )
        for name in () if recipe.extend else recipe.maps:
            chain.mean_map(name)
        if folder:
            self._compare_real_steps(chain)
        sources = {name: step.sources for name, step in chain.steps.items()}
        found_out = _counts(chain), chain.statistic_inputs, images, thresholds.lean != 0
        return PixelResult(chain.comparer, sources, *found_out)

    def _compare_real_steps(self, chain: PixelChain) -> None:
        """Each real step is run on the reference's observations, to tell which one first errs."""
        comparer, pixel = chain.comparer, self.pixel
        replay = Replay(
            self.plan,
            self.plan.recipe.out_folder,
            borrowed.as_pixels(pixel),
            lambda step: _as_observations(chain.observations.get(step.sensor, {})),
        )
        for name, step in chain.steps.items():
            if step.series is None or name not in self.plan.nodes:
                continue
            try:
                found = borrowed.as_pixel_series(replay[name], step.series.day)
            except Exception as error:  # a missing or damaged file of parameters, as a rule
                raise_if_out_of_memory(error)
                comparer.require("steps", name, "the outcome", pixel, repr(error), "a series")
                continue
            real, due = derived.daily_contents(found), derived.daily_contents(step.series)
            for own in (real, due):
                own["time offset"] = own.pop("time") - found.day
            for content in due:
                values = real[content], due[content]
                comparer.compare(
                    "steps", name, content, pixel, *values, found.day, content in CODES
                )
            if step.dropped is not None:
                compare_drops(comparer, name, pixel, replay.counts[name].dropped, step.dropped)


def compare_stored(
    comparer: Comparer,
    kind: Kind,
    product: str,
    name: str,
    variable: ProductVariable,
    pixel: Pixel,
    found: Values | None,
    due: Values,
    days: Values,
) -> None:
    """Compare the stored values of a product's variable. Times are compared from their day."""
    due = np.where(due == variable.fill, np.nan, due)
    found = None if found is None else np.where(found == variable.fill, np.nan, found)
    if variable.holds == "time" and found is not None and found.shape == due.shape:
        name, found, due = f"{name} as an offset", found - days, due - days
    exact = variable.dtype.startswith("int")
    comparer.compare(kind, f"write.{product}", name, pixel, found, due, days, exact)


def compare_drops(
    comparer: Comparer, step: str, where: object, found: Mapping[str, int], due: Mapping[str, int]
) -> None:
    for reason in sorted({*found, *due}):
        counts = int(found.get(reason, 0)), int(due.get(reason, 0))
        comparer.require("counts", step, f'the count of "{reason}"', where, *counts)


def _counts(chain: PixelChain) -> dict[str, DropCounts]:
    counts = {}
    for name, step in chain.steps.items():
        if step.series is not None and step.dropped is not None:
            counts[name] = DropCounts(int(step.series.present.sum()), dict(+step.dropped))
    for key, table in chain.observations.items():
        fates = Counter(table.get("@fate", ()))
        counts[f"ingest.{key}"] = DropCounts(fates.pop("", 0), dict(fates))
    return counts


def _as_observations(table: SampleTable) -> Observations:
    if not (own := resampling.taken(table)):
        return Observations.concatenate([])
    columns = {name: own[f"@{name}"] for name in ("time", "sm", "uncertainty", "flag")}
    columns |= {"point": own["@gpi"], "distance_km": own["@km"]}
    columns |= {"place": place_code(own["@lat"], own["@lon"]), "file": np.zeros(own["@gpi"].size)}
    bits = borrowed.as_source_bits([own[f"@{code}"] for code in CODES])
    observations = Observations(columns | {"source_bits": bits}).compact()
    return observations.take(np.argsort(own["@day"], kind="stable"))
