"""The graph of steps while it is being built, and the part that every way of merging shares."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from factory.core import grid
from factory.core.calendar import overlap
from factory.engine import timeline
from factory.engine.faults import quantity_of
from factory.engine.plan import Stored
from factory.engine.steps import chain
from factory.engine.steps.base import Step
from factory.engine.steps.writing import WriteParameters
from factory.engine.timeline import Tenure
from factory.io.files import sha256_of
from factory.io.manifest import NAME
from factory.io.read.rules import Rules
from factory.io.write.metadata import Imprint
from factory.methods.scaling import Method
from factory.spec.chain import Fitting
from factory.spec.recipe import Recipe
from factory.spec.sensor import BOUNDS


class Graph:
    """Each method adds a step with all that it needs, and returns the step's name.

    `merge` makes a record in the recipe's way of merging. A fitting step is passed as a function,
    because with stored parameters neither it nor its inputs are added.
    """

    def __init__(
        self, recipe: Recipe, merge: Callable[["Graph", str], str], stored: Stored | None
    ) -> None:
        self.recipe, self._merge, self.stored = recipe, merge, stored
        self.days = stored.days if stored else recipe.span
        self.steps: dict[str, Step] = {}
        self.maps: dict[str, dict[str, Any]] = {}
        self._records: dict[str, str] = {}
        self._source = sha256_of(stored.folder / NAME) if stored else ""

    def add(self, name: str, step: Step) -> str:
        self.steps.setdefault(name, step)
        return name

    def fitted(self, name: str, folder: str, summary: str, fit: Callable[[], Step]) -> str:
        """A step whose value is kept in parameters/<folder>."""
        if self.stored:
            return self.add(name, chain.Load((), self.stored.folder, folder, False, self._source))
        if name not in self.steps:
            summary = f"{summary}: {self.steps[self.add(name, fit())].describe()}."
            imprint, region = Imprint.of(self.recipe), self.recipe.region
            self.add(
                f"parameters.{folder}", WriteParameters((name,), folder, summary, imprint, region)
            )
        return name

    def map(self, name: str, attributes: dict[str, Any], fit: Callable[[], Step]) -> str:
        """A step whose value is kept in maps/<name>.nc."""
        if self.stored:
            return self.add(
                f"map.{name}", chain.Load((), self.stored.folder, name, True, self._source)
            )
        self.maps[name] = attributes
        return self.add(f"map.{name}", fit())

    def tenures(self, record: str) -> tuple[Tenure, ...]:
        cut = (
            replace(t, days=overlap(t.days, self.days))
            for t in timeline.tenures(self.recipe, record)
        )
        return tuple(tenure for tenure in cut if tenure.days)

    def ingest(self, key: str) -> str:
        width_km = self.recipe.sensors[key].pixel_width_km or grid.PIXEL_WIDTH_KM
        radius_km = self.recipe.resampling.radius_pixels * width_km
        rules = rules_of(self.recipe, key, overlap(self.recipe.sensors[key].period.days, self.days))
        return self.add(
            f"ingest.{key}",
            chain.Ingest((), key, rules, radius_km, self.recipe.bad_files == "skip"),
        )

    def series(self, name: str) -> str:
        """A sensor or a record, before its own scaling."""
        if name in self.recipe.sensors:
            days = overlap(self.recipe.sensors[name].period.days, self.days)
            return self.add(f"resample.{name}", chain.Resample((self.ingest(name),), days))
        if name not in self._records:
            self._records[name] = self._merge(self, name)
        return self._records[name]

    def by_priority(self, record: str) -> str:
        sensors = timeline.sensors_of(self.recipe, record)
        step = chain.Merge(tuple(map(self.scaled, sensors)), sensors, self.tenures(record))
        return self.add(f"merge.{record}", step)

    def scaled(self, name: str) -> str:
        """A sensor or a record, after the scaling that the recipe declares for it."""
        if (scaling := self.recipe.scaling.get(name)) is None:
            return self.series(name)
        return self.scale(name, self.series(name), scaling.references, scaling)

    def scale(self, name: str, source: str, references: Sequence[str], fitting: Fitting) -> str:
        recipe = self.recipe
        windows = map(recipe.days_of, (fitting.window, fitting.reference_window or fitting.window))

        def fit() -> Step:
            inputs = (source, *map(self.scaled, references))
            return chain.Fit(inputs, method_of(fitting), fitting.by_month, *windows)

        curves = self.fitted(f"fit.{name}", name, f"{source} to {', '.join(references)}", fit)
        bounds = BOUNDS[quantity_of(recipe, references[0]) or "volumetric"]
        return self.add(
            f"scale.{name}", chain.Scale((source, curves), bounds, fitting.noise == "ratio")
        )

    def mean_map(self, name: str) -> str:
        declared, window = (
            self.recipe.maps[name],
            self.recipe.days_of(self.recipe.maps[name].window),
        )
        units = self.recipe.sensors[declared.sensor].variables[declared.variable].units
        return self.map(
            name,
            {"long_name": declared.long_name, "units": units or "1"},
            lambda: chain.MeanMap((self.ingest(declared.sensor),), declared.variable, window),
        )


def rules_of(recipe: Recipe, key: str, days: range) -> Rules:
    sensor = recipe.sensors[key]
    extras = tuple(sorted({m.variable for m in recipe.maps.values() if m.sensor == key}))
    bands = {band: recipe.band_bit(band) or 0 for band in sensor.bands}
    return Rules(sensor, recipe.sensor_bits()[key], bands, days, extras)


def method_of(fitting: Fitting) -> Method:
    return Method(
        fitting.method,
        paired=fitting.pairing == "time",
        percentiles=fitting.percentiles,
        degree=fitting.degree,
        min_samples=fitting.min_samples,
        min_per_segment=fitting.min_per_segment,
        seasonality_days=fitting.seasonality_days,
    )
