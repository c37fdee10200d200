"""What can be wrong within a sensor's declaration, or between two sensors."""

from collections.abc import Iterator

from factory.errors import Fault
from factory.io.read import units
from factory.io.write.metadata import code_word
from factory.spec.recipe import Recipe
from factory.spec.sensor import Sensor
from factory.spec.validate import choose_from
from factory.spec.variable import Variable

_ESSENTIAL = ("sm", "latitude", "longitude")


def sensor_faults(recipe: Recipe) -> Iterator[Fault]:
    bits: dict[int, str] = {}
    words: dict[str, str] = {}
    for name, bit in recipe.sensor_bits().items():
        sensor, key = recipe.sensors[name], f"sensors.{name}"
        if not bit:
            yield Fault(f"{key}.bit", "no free bit is left.", "Give it an unused power of two.")
        elif (owner := bits.setdefault(bit, name)) != name:
            yield Fault(f"{key}.bit", f"{bit} is also the bit of {owner}.", "Change or remove it.")
        if (owner := words.setdefault(code_word(sensor.name), name)) != name:
            yield Fault(f"{key}.name", f"{owner} has this name too.", "Give each its own.")
        bands = {"band": sensor.band} | {
            f"fallback.{i}.band": f.band for i, f in enumerate(sensor.fallback)
        }
        for place, band in bands.items():
            if recipe.band_bit(band) is None:
                yield Fault(
                    f"{key}.{place}", f"{band} is not one band.", choose_from(band, recipe.bands)
                )
        if sensor.anomaly:
            problem = "anomalies are not soil moisture, and cannot be scaled or merged."
            yield Fault(f"{key}.anomaly", problem, "Use the record that they were made from.")
        yield from declaration_faults(key, sensor)


def declaration_faults(key: str, sensor: Sensor) -> Iterator[Fault]:
    yield from _rule_faults(key, sensor)
    for role, variable in sensor.variables.items():
        yield from _variable_faults(f"{key}.variables.{role}", role, variable, sensor)


def _rule_faults(key: str, sensor: Sensor) -> Iterator[Fault]:
    if "sm" not in sensor.variables:
        yield Fault(
            f"{key}.variables.sm", "this key is missing.", "Name the soil moisture variable."
        )
    known = {*sensor.variables, *sensor.source.placeholders}
    for place, name in sensor.variables_in_rules().items():
        if name not in known:
            problem = f"{name} is not declared, but {place} uses it."
            yield Fault(f"{key}.variables.{name}", problem, choose_from(name, known))
    for index, fallback in enumerate(sensor.fallback):
        if "sm" not in fallback.use:
            yield Fault(f"{key}.fallback.{index}.use.sm", "this key is missing.", "Add it.")
    if sensor.keep.overpass in ("ascending", "descending") and sensor.overpass is None:
        problem = f"keep.overpass is {sensor.keep.overpass}, but nothing tells the direction."
        yield Fault(
            f"{key}.overpass", problem, "Name the variable that does, or the one direction."
        )
    if not sensor.period.days:
        yield Fault(f"{key}.period", "it ends before it starts.", "Swap the dates.")


def _variable_faults(key: str, role: str, variable: Variable, sensor: Sensor) -> Iterator[Fault]:
    is_dated = bool({"year", "yy"} & sensor.source.placeholders)
    if role != "time" and (variable.from_name or variable.plus):
        yield Fault(key, "only the time can have from_name or plus.", "Remove that key.")
    elif variable.from_name and not is_dated:
        yield Fault(key, "the file pattern holds no date.", "Put {year}, {month} and {day} in it.")
    is_essential = role in _ESSENTIAL or (role == "time" and not is_dated)
    if variable.optional and (is_essential or variable.file or variable.by):
        yield Fault(f"{key}.optional", "the files cannot be read without it.", "Remove this key.")
    if role in sensor.moisture_variables and variable.file:
        yield Fault(f"{key}.file", "soil moisture cannot come from a map.", "Remove this key.")
    try:
        if variable.plus:
            units.conversion(variable.plus.units, "day")
        if variable.units and role in sensor.moisture_variables:
            units.moisture_conversion(variable.units, sensor.measures, variable.depth_m)
    except ValueError as error:
        remedy = "Use units such as m3 m-3, percent, or kg m-2 with depth_m; for `plus`, seconds."
        yield Fault(f"{key}.units", f"{error}.", remedy)
