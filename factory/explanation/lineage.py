"""Reading one pixel's inputs again, and telling what each step made of them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from factory.core import grid
from factory.core.arrays import Int64
from factory.engine import scope
from factory.engine.compiler import compile_plan
from factory.engine.inputs import Inputs, find_inputs
from factory.engine.plan import Plan, Stored
from factory.engine.replay import Replay
from factory.engine.steps.chain import Ingest
from factory.errors import Fault, RecipeError
from factory.explanation.narration import Narrator, flags, number
from factory.explanation.observations import observations
from factory.io import masks
from factory.io.manifest import Manifest
from factory.io.read.readings import Readings, read_near
from factory.io.read.rules import to_records
from factory.io.read.stored import read_cell
from factory.io.tally import Tally
from factory.io.write.timeseries import cell_path
from factory.methods.neighbours import Targets
from factory.methods.records import Records, nearest_to_midnight
from factory.spec.base import day_number, describe_days
from factory.spec.options import ExplainOptions
from factory.spec.product import Product
from factory.spec.recipe import Recipe
from factory.spec.sensor import UNITS
from factory.spec.validate import choose_from


def explain(recipe: Recipe, manifest: Manifest, asked: ExplainOptions) -> Iterator[str]:
    product, day = _product(recipe, asked), day_number(asked.date)
    gpi = grid.point_at(np.array([asked.lat]), np.array([asked.lon]))
    record = (
        f"{product.name} of {recipe.name} v{recipe.version}" + " (simulated)" * manifest.simulated
    )
    place = f"latitude {grid.latitude(gpi)[0]}, longitude {grid.longitude(gpi)[0]}"
    yield f"{record} on {asked.date}, pixel {gpi[0]} at {place}"
    if reason := _beyond_the_record(recipe, product, gpi, day):
        yield f"\nResult: empty. {reason}"
        return
    plan = compile_plan(recipe, Stored(recipe.out_folder, range(day, day + 1)))
    inputs = find_inputs(
        recipe, {key: recipe.span if days else days for key, days in plan.days_read.items()}
    )
    if inputs.faults:
        raise RecipeError(inputs.faults)
    usable = {
        k: [f for f in files if f.path not in manifest.skipped] for k, files in inputs.files.items()
    }
    tracer = _Tracer(plan, replace(inputs, files=usable), gpi, day)
    narrator = Narrator(plan, manifest, Replay(plan, recipe.out_folder, gpi, tracer.records), day)
    *steps, last = plan.before(f"write.{product.name}")
    for name in (name for name in steps if isinstance(plan.steps[name], Ingest)):
        yield from tracer.tell(plan.steps_of(Ingest)[name])
    for name in steps:
        yield from narrator.tell(name)
    yield from _result(
        narrator, plan.steps[last].inputs[0], product, _stored(recipe, product, gpi, day)
    )


def _product(recipe: Recipe, asked: ExplainOptions) -> Product:
    daily = {
        p.name: p for p in recipe.products.values() if p.cadence == "daily" and not p.root_zone
    }
    plain = [name for name, product in daily.items() if not product.is_derived]
    name = asked.product or (plain or list(daily) or ["COMBINED"])[-1]
    if name not in daily:
        problem = f"{name} is no product of this build that is made a day at a time."
        raise RecipeError([Fault("product", problem, choose_from(name, daily))])
    return daily[name]


def _beyond_the_record(recipe: Recipe, product: Product, gpi: Int64, day: int) -> str | None:
    if not masks.land()[gpi[0]]:
        return "The official land mask has water here."
    if gpi[0] not in scope.written_points(recipe):
        return f"The build covers only the box {list(recipe.region or recipe.domain)}."
    if day not in (days := scope.written_days(recipe, product.record)):
        return f"{product.name} covers {describe_days(days)}."
    return None


@dataclass
class _Tracer:
    plan: Plan
    inputs: Inputs
    gpi: Int64
    day: int

    def __post_init__(self) -> None:
        self._read: dict[str, Readings] = {}

    def readings(self, step: Ingest) -> Readings:
        if step.sensor not in self._read:
            search = partial(Targets(self.gpi).nearest, radius_km=step.radius_km)
            files = self.inputs.files[step.sensor]
            self._read[step.sensor] = read_near(
                self.inputs.root, files, step.rules.sensor, [self.day], search
            )
        return self._read[step.sensor]

    def records(self, step: Ingest) -> Records:
        if not len(found := self.readings(step)):
            return Records.concatenate([])
        return nearest_to_midnight(
            to_records(found, found.neighbours, step.rules, Tally()), self.gpi
        )

    def tell(self, step: Ingest) -> Iterator[str]:
        if step.rules.days:
            yield from observations(step, self.readings(step), self.records(step), self.day)


def _stored(recipe: Recipe, product: Product, gpi: Int64, day: int) -> float:
    path = recipe.out_folder / cell_path(product.name, int(grid.cell_of(gpi)[0]))
    points, days, values = read_cell(path, product.main_variable)
    return float(values[np.searchsorted(points, gpi[0]), day - days[0]])


def _result(narrator: Narrator, step: str, product: Product, stored: float) -> Iterator[str]:
    value = narrator.value(step)
    if np.isfinite(value.sm):
        spread = f" +/- {number(value.noise)}" if np.isfinite(value.noise) else ""
        yield f"\nResult: {number(value.sm)}{spread} {UNITS[product.quantity]}"
    else:
        flagged = f"Flag {value.flag}: {flags(value.flag)}."
        yield f"\nResult: empty. {flagged if value.flag else 'Nothing usable was observed.'}"
    if np.array_equal(np.float32(stored), np.float32(value.sm), equal_nan=True):
        yield "The stored product holds exactly this."
    else:
        yield f"The stored product DIFFERS: it holds {number(stored)}. It or an input has changed."
