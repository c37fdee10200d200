"""Each step of the chain in words and figures, for one pixel and day."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import singledispatchmethod
from typing import Any, SupportsFloat

import numpy as np

from factory.core.calendar import day_of_year_index, month_index
from factory.core.series import Flag
from factory.engine.plan import Plan
from factory.engine.replay import Replay
from factory.engine.steps.base import Step
from factory.engine.steps.chain import MaskRainforest, Merge, Scale
from factory.engine.steps.classic import Blend, in_operation
from factory.engine.steps.derived import Anomalies, Volumetric
from factory.engine.steps.weighted import WeightedMerge
from factory.io import masks
from factory.io.manifest import Manifest
from factory.io.read.stored import read_map
from factory.methods import monthly
from factory.methods.curves import Curve, Segments
from factory.methods.merging import Zone
from factory.methods.scaling import Status
from factory.methods.weighting import Basis, Verdict


def number(value: SupportsFloat) -> str:
    return f"{float(value):.7g}"


def flags(bits: int) -> str:
    return " and ".join(flag.reason for flag in Flag if bits & flag)


def _words(code: Status | Basis | Verdict | Zone) -> str:
    return code.name.lower().replace("_", " ")


@dataclass(frozen=True)
class Value:
    sm: float = np.nan
    noise: float = np.nan
    flag: int = 0

    def __str__(self) -> str:
        if np.isfinite(self.sm):
            return number(self.sm)
        return f"no value ({flags(self.flag)})" if self.flag else "no value"


@dataclass(frozen=True)
class Narrator:
    plan: Plan
    manifest: Manifest
    replay: Replay
    day: int

    def value(self, step: str) -> Value:
        series = self.replay[step]
        return (
            Value(series.sm[0, 0], series.noise[0, 0], int(series.flag[0, 0]))
            if series.days
            else Value()
        )

    def tell(self, name: str) -> Iterator[str]:
        if lines := list(self._tell(self.plan.steps[name], name)):
            yield f"\n{lines[0]}"
            yield from (f"  {line}" for line in lines[1:])

    def _label(self, key: str) -> str:
        sensor = self.plan.recipe.sensors.get(key)
        return sensor.name if sensor else f"the {key} record"

    @property
    def _month(self) -> int:
        return int(month_index(np.array([self.day]))[0])

    @property
    def _day_of_year(self) -> int:
        return int(day_of_year_index(np.array([self.day]))[0])

    @singledispatchmethod
    def _tell(self, step: Step, name: str) -> Iterator[str]:
        """A heading, then lines; nothing for a step that changed nothing."""
        yield from ()

    @_tell.register
    def _(self, step: Scale, name: str) -> Iterator[str]:
        before, after, key = (
            self.value(step.inputs[0]),
            self.value(name),
            name.removeprefix("scale."),
        )
        if not np.isfinite(before.sm):
            return
        recipe, fitted = (
            self.plan.recipe,
            monthly.of_month(self.replay[step.inputs[1]], self._month),
        )
        model = recipe.merging_model or ""
        references = recipe.scaling[key].references if key in recipe.scaling else (model,)
        subject = key if key in recipe.scaling else key.removesuffix(f"_to_{model}")
        target = ", ".join(map(self._label, references))
        yield f"Scaling {self._label(subject)} to {target}, fitted on {fitted.samples[0]} values"
        if fitted.status[0] != Status.FITTED:
            yield f"this pixel has no curve: {_words(Status(fitted.status[0]))}"
            return
        x = np.float32(before.sm)
        if fitted.source_seasonality is not None:
            own = fitted.source_seasonality[0, self._day_of_year]
            yield f"anomaly: {number(x)} - {number(own)} = {number(x - own)}"
            x -= own
        y = fitted.curve(np.array([[x]]))[0][0, 0]
        yield _curve(fitted.curve, x, y)
        if fitted.reference_seasonality is not None:
            cycle = fitted.reference_seasonality[0, self._day_of_year]
            yield f"with its seasonality: {number(y)} + {number(cycle)} = {number(y + cycle)}"
        if not np.isfinite(after.sm):
            yield f"this leaves {after}"

    @_tell.register
    def _(self, step: Merge, name: str) -> Iterator[str]:
        if row := [tenure.sensor for tenure in step.tenures if tenure.covers(self.replay.gpi)[0]]:
            yield f"Merging {self._label(name.removeprefix('merge.'))} by priority"
            for rank, key in enumerate(row, 1):
                value = self.value(step.inputs[step.sensors.index(key)])
                yield f"{rank}. {self._label(key)}: {value}"
            yield f"the first value, unless frost comes before it: {self.value(name)}"

    @_tell.register
    def _(self, step: Blend, name: str) -> Iterator[str]:
        folder, gpi = self.plan.recipe.out_folder, self.replay.gpi
        zone, threshold = (
            Zone(self.replay[step.inputs[2]]["map"][0]),
            self.manifest.statistics["vod_threshold"],
        )
        r, vod = (read_map(folder, map_name, gpi)[0] for map_name in ("correlation", "vod"))
        grounds = f"R {r:.3f}, optical depth {vod:.3f}, threshold {threshold.value:.3f}"
        yield f"Blending in the {_words(zone)} zone ({grounds})"
        values = [self.value(source) for source in step.inputs[:2]]
        for kind, value, tenures in zip(
            ("active", "passive"), values, (step.active, step.passive), strict=True
        ):
            running = in_operation(tenures, gpi, range(self.day, self.day + 1)).any()
            yield f"{kind}: {value if running else 'no sensor flies, so the other stands in'}"
        result = self.value(name)
        if (
            zone == Zone.TRANSITION
            and np.isfinite([result.sm, *(value.sm for value in values)]).all()
        ):
            yield f"mean: ({values[0]} + {values[1]}) / 2 = {result}"
        else:
            yield f"taken: {result}"

    @_tell.register
    def _(self, step: WeightedMerge, name: str) -> Iterator[str]:
        stored = {k: v[0, self._month % v.shape[1]] for k, v in self.replay[step.inputs[0]].items()}
        row = [step.sensors.index(t.sensor) for t in step.tenures if t.covers(self.replay.gpi)[0]]
        values = {i: self.value(step.inputs[1 + i]) for i in row}
        used = [i for i in row if np.isfinite(values[i].sm) and stored["weight"][i] > 0]
        possible, present = stored["weight"][row].sum(), stored["weight"][used].sum()
        yield f"Merging {self._label(name.removeprefix('merge.'))} by measured error"
        for i in row:
            standing = _standing({key: column[i] for key, column in stored.items()}, possible)
            yield f"{self._label(step.sensors[i])}: {values[i]}; {standing}"
        result = self.value(name)
        if used:
            needed = step.min_weight / len(row)
            yield f"weight present: {present / possible:.3f}; needed: {needed:.3f}"
        if np.isfinite(result.sm):
            terms = (f"{number(stored['weight'][i] / present)} x {values[i]}" for i in used)
            yield f"weighted mean: {' + '.join(terms)} = {result}"
        elif result.flag & Flag.FROZEN:
            yield "a sensor saw frozen soil, which masks them all"

    @_tell.register
    def _(self, step: MaskRainforest, name: str) -> Iterator[str]:
        if masks.rainforest()[self.replay.gpi[0]]:
            yield from ("Masking", "the official mask has rainforest here")

    @_tell.register
    def _(self, step: Volumetric, name: str) -> Iterator[str]:
        if np.isfinite((before := self.value(step.inputs[0])).sm):
            porosity = number(self.replay[step.inputs[1]]["map"][0])
            yield from (
                "Converting by porosity",
                f"volumetric: {before} / 100 x {porosity} = {self.value(name)}",
            )

    @_tell.register
    def _(self, step: Anomalies, name: str) -> Iterator[str]:
        if np.isfinite((before := self.value(step.inputs[0])).sm):
            usual = number(self.replay[step.inputs[1]]["baseline"][0, self._day_of_year])
            yield from (
                "Subtracting the baseline",
                f"anomaly: {before} - {usual} = {self.value(name)}",
            )


def _standing(own: Mapping[str, Any], possible: float) -> str:
    tested = f"{_words(Verdict(own['verdict']))}, {own['triplets']} triplets"
    if own["basis"] == Basis.EXCLUDED:
        return f"excluded ({tested})"
    error = f"error {np.sqrt(own['error_variance']):.4g} ({_words(Basis(own['basis']))}; {tested})"
    return f"weight {own['weight'] / possible:.3f}, {error}"


def _curve(curve: Curve, x: np.float32, y: np.float32) -> str:
    knots = curve.source_knots[0]
    if not isinstance(curve, Segments):
        line = f"{number(x)} + {number(y - x)} = {number(y)}"
        return f"polynomial fitted from {knots[0]:.4g} to {knots[1]:.4g}: {line}"
    at = int(np.searchsorted(knots[1:-1], x, "right"))
    slope, intercept = number(curve.slope[0, at]), number(curve.intercept[0, at])
    line = f"{number(x)} x {slope} + {intercept} = {number(y)}".replace("+ -", "- ")
    return f"segment {at + 1}, knots {knots[at]:.4g} to {knots[at + 1]:.4g}: {line}"
