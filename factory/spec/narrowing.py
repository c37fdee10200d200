"""A recipe cut to its `period`, and without the optional sensors that it has to do without."""

from collections.abc import Collection

from factory.core.calendar import overlap
from factory.errors import Fault, RecipeError
from factory.spec.base import date_of, describe_days
from factory.spec.chain import Map, Period, WeightedMerging
from factory.spec.recipe import COMBINED, Recipe


def within_period(recipe: Recipe) -> Recipe:
    """The recipe with `period` worked into its tables. Sensors that it leaves no day are gone."""
    if recipe.period is None:
        return recipe
    days = recipe.period.days
    tables = {
        name: tuple(_cut(row, days) for row in table if overlap(row.days, days))
        for name, table in recipe.periods.items()
    }
    cut = recipe.model_copy(update={"periods": tables, "period": None})
    idle = _merged(recipe) - {
        key
        for table in tables.values()
        for row in table
        for key in row.use
        if key not in recipe.sensors or overlap(row.days, recipe.sensors[key].period.days)
    }
    if idle == _merged(recipe):
        problem = f"it holds no day of any sensor of the record ({describe_days(recipe.span)})."
        raise RecipeError([Fault("period", problem, "Choose days within it, the earlier first.")])
    # Whatever others are scaled to is still needed, in the window of that scaling.
    needed = {
        name for key, own in recipe.scaling.items() if key not in idle for name in own.references
    }
    return without(_with_rows_in_use(cut), idle - needed)


def without(recipe: Recipe, absent: Collection[str]) -> Recipe:
    """The recipe without some sensors, and without all that only they made possible."""
    sensors = {key: own for key, own in recipe.sensors.items() if key not in absent}
    tables = {
        name: rows
        for name, table in recipe.periods.items()
        if (rows := tuple(filter(None, (_without(row, absent) for row in table))))
    }
    gone = {*absent, *(recipe.periods.keys() - tables.keys())}
    reduced = recipe.model_copy(update={"sensors": sensors, "periods": tables})
    maps = {
        name: kept
        for name, own in recipe.maps.items()
        if (kept := _from_another(own, reduced) if own.sensor in gone else own)
    }
    if (merging := recipe.merging) is not None:
        halves = len({merging.active, merging.passive} - gone)
        lost_its_map = "vod" in recipe.maps and "vod" not in maps
        if lost_its_map or halves < (1 if isinstance(merging, WeightedMerging) else 2):
            merging = None
            gone.add(COMBINED)
    return reduced.model_copy(
        update={
            "merging": merging,
            "maps": maps,
            "scaling": {key: own for key, own in recipe.scaling.items() if key not in gone},
            "steps": {key: own for key, own in recipe.steps.items() if key not in gone},
            "products": {k: own for k, own in recipe.products.items() if own.record not in gone},
        }
    )


def can_do_without(recipe: Recipe, absent: Collection[str]) -> bool:
    return bool(_merged(recipe) - set(absent)) and bool(without(recipe, absent).products)


def _merged(recipe: Recipe) -> set[str]:
    return {key for table in recipe.periods.values() for row in table for key in row.use}


def _cut(row: Period, days: range) -> Period:
    kept = overlap(row.days, days)
    return row.model_copy(update={"start": date_of(kept[0]), "end": date_of(kept[-1])})


def _with_rows_in_use(recipe: Recipe) -> Recipe:
    """Each row without the sensors that have no day in it."""
    tables = {}
    for name, table in recipe.periods.items():
        rows = []
        for row in table:
            idle = [
                k for k, own in recipe.sensors.items() if not overlap(row.days, own.period.days)
            ]
            rows.append(_without(row, idle))
        tables[name] = tuple(filter(None, rows))
    return recipe.model_copy(update={"periods": tables})


def _without(row: Period, absent: Collection[str]) -> Period | None:
    use = tuple(key for key in row.use if key not in absent)
    return row.model_copy(update={"use": use}) if use else None


def _from_another(declared: Map, recipe: Recipe) -> Map | None:
    """The same map from the first remaining sensor that has its variable, over the whole record."""
    for key in (key for table in recipe.periods.values() for row in table for key in row.use):
        if key in recipe.sensors and declared.variable in recipe.sensors[key].variables:
            name = f"Mean {declared.variable} of {recipe.sensors[key].name}"
            return declared.model_copy(update={"sensor": key, "window": None, "long_name": name})
    return None
