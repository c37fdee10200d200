"""A sensor's declaration for a file that no declaration knows, from CF attributes and custom."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from factory.io.read import units
from factory.io.read.fields import Field, File
from factory.io.read.formats.stations import MARK
from factory.io.read.layouts import Space, layout_of
from factory.spec.options import InspectOptions
from factory.spec.sensor import Quantity
from factory.spec.variable import Variable

_STANDARD = re.compile(
    r"(volume_fraction_of_condensed_water_in_soil(_pores)?|(mass_content_of_water_in|moisture_content_of)_soil(_layer)?|soil_moisture_content)"
)
_EXACT = re.compile(
    r"s?sm|soil_?moist(ure)?|(surface_|volumetric_)soil_?moisture|surfacesoilmoisture|swvl1|vwc|vsm|swc|theta|moisture"
)
_LOOSE = re.compile(
    r"soil.?(moi|water|wet)|moisture|water.content|(^|_)(s?sm|vwc|swc)(_|\d|$)|swvl"
)
_DOUBT = r"err|noise|uncert|std|sd$"
_OTHER = re.compile(rf"{_DOUBT}|flag|qual|mask|sensitiv|count")
_AXES = ("latitude", "longitude", "time")
_DAY = r"(?:19|20)\d{6}"
_DATES = {
    _DAY + r"([T_]?)\d{6}": "{{year}}{{month}}{{day}}{0}{{hour}}{{minute}}{{second}}",
    _DAY + r"([T_.]?)\d{4}": "{{year}}{{month}}{{day}}{0}{{hour}}{{minute}}",
    r"((?:19|20)\d\d)([-_.]?)(\d\d)\2(\d\d)": "{{year}}{1}{{month}}{1}{{day}}",
}


@dataclass
class SensorDraft:
    """A sensor's declaration, not yet validated.

    `guesses` gives the reason for each guessed key. `doubts` are too open to act on.
    """

    declaration: dict[str, Any]
    known_as: str | None = None
    guesses: dict[str, str] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)


def guess(file: File, options: InspectOptions) -> SensorDraft:
    draft = SensorDraft({})
    moisture = file.field(Variable(name=options.variable or _moisture_name(file, draft)))
    stated, quantity = _units(moisture, options, draft)
    variables: dict[str, dict[str, Any]] = {"sm": {"name": moisture.name} | stated}
    if noise := _noise_name(file, moisture):
        variables["noise"] = variables["sm"] | {"name": noise}
        draft.guesses["variables.noise"] = "taken to be one standard deviation"
    axes = {role: _coordinate(file, role, moisture, variables) for role in _AXES}
    pattern = name_pattern(file.path.name)
    if axes["time"] is None:
        if "{year}" not in pattern:
            raise file.error("it has no time, in a variable or in its name.")
        variables["time"] = {"from_name": True}
        draft.guesses["variables.time"] = "the file has no time variable"
    lat, lon = (axes[role] or file.coordinate(role, None) for role in ("latitude", "longitude"))
    name = re.sub(r"[\W_]*\d{4,}.*|\..*", "", file.path.name)[:30]
    draft.declaration = {
        "name": name or file.path.parent.name or "New",
        "kind": "active" if quantity == "saturation" else "passive",
        "band": "C53" if quantity == "saturation" else "L14",
        "quantity": quantity,
        "source": {"layout": layout_of(Space(file, lat, lon), moisture), "files": pattern},
        "variables": variables,
    }
    draft.guesses["name"] = "from the file's name"
    draft.guesses |= {"kind": "from the quantity", "band": "the file does not say"}
    return draft


def name_pattern(name: str) -> str:
    """A pattern for a file and its fellows: those of other dates or cells."""
    name = name.removesuffix(".gz")
    for date, placeholders in _DATES.items():
        if match := re.search(rf"(?<!\d){date}(?!\d)", name):
            around = name[: match.start()], name[match.end() :]
            before, after = (re.sub(r"\d{5,}", "*", part) for part in around)
            return before + placeholders.format(*match.groups()) + after
    return re.sub(r"(?<!\d)\d{4}(?=\.nc$)", "{cell}", name)


def _words(variable: Any) -> str:
    described = (variable.attributes.get(key, "") for key in ("standard_name", "long_name"))
    return " ".join(map(str, [variable.name.rpartition("/")[2], *described])).lower()


def _moisture_name(file: File, draft: SensorDraft) -> str:
    coordinates = {MARK, *(name for role in _AXES for name in file.candidates(role))}
    data = {n: v for n, v in file.variables.items() if list(v.sizes) not in ([], [n])}
    data = {n: v for n, v in data.items() if n not in coordinates}
    plain = [n for n, v in data.items() if not _OTHER.search(n.rpartition("/")[2].lower())]
    cf = [n for n, v in data.items() if _STANDARD.fullmatch(str(v.attributes.get("standard_name")))]
    exact = [n for n in plain if _EXACT.fullmatch(n.rpartition("/")[2].lower())]
    loose = [n for n in plain if _LOOSE.search(_words(data[n]))]
    reals = [n for n in plain if data[n].dtype.kind == "f" and not n.endswith(("_bnds", "_bounds"))]
    series = [n for n in reals if MARK in file.variables or len(data[n].sizes) > 1]
    if not (names := cf or exact or loose or series):
        remedy = f"Set variable= to one of: {', '.join(data)}."
        raise file.error(f"no variable looks like soil moisture. {remedy}")
    if len(names) > 1:
        draft.doubts.append(f"any of {', '.join(names)} could be the soil moisture. Set variable=.")
        draft.guesses["variables.sm"] = f"the first of {', '.join(names)}"
    elif not (cf or exact):
        draft.guesses["variables.sm"] = "by its name"
    return names[0]


def peek(moisture: Field) -> float:
    """A high value of a variable, from a bounded part of it; NaN if that part is empty."""
    side = int(4e6 ** (1 / max(len(moisture.sizes), 1)))
    index = tuple(slice(None, None, -(-size // side) or 1) for size in moisture.sizes.values())
    small = np.prod(list(moisture.sizes.values()), dtype=float) < 2e7
    values = moisture.decode(moisture.raw(... if small else index))
    if values.dtype.kind == "f" and (known := values[np.isfinite(values)]).size:
        return float(np.percentile(known, 95))
    return np.nan


def _units(
    moisture: Field, options: InspectOptions, draft: SensorDraft
) -> tuple[dict[str, Any], Quantity]:
    words = f"{_words(moisture.stored)} {options.units or moisture.units or ''}".lower()
    quantity, stated = options.quantity, options.units or moisture.units
    if not quantity and re.search(r"satur|pores|wetness|relative", words):
        quantity = "saturation"
    elif not quantity and re.search(r"vol|vwc|v/v|m\W*[3³]|kg|\bmm\b", words):
        quantity = "volumetric"
    declared: dict[str, Any] = {"ignore": ["units"]} if options.units and moisture.units else {}
    if stated is None:
        fraction = "1" if quantity == "saturation" else "m3 m-3"
        stated = "percent" if peek(moisture) > 1.5 else fraction
        draft.guesses["variables.sm"] = f"it states no units; its values suggest {stated}"
    try:
        is_percent = units.conversion(stated, "percent") == (1, 0)
    except ValueError:
        is_percent = False
    if quantity is None and is_percent:
        draft.doubts.append(
            f"{moisture.name} is in percent, of saturation or of volume. "
            "Set quantity=saturation or quantity=volumetric."
        )
    if quantity is None:
        quantity = "saturation" if is_percent and peek(moisture) > 60 else "volumetric"
        draft.guesses["quantity"] = "the file does not say whether it is of volume or of saturation"
    try:
        units.moisture_conversion(stated, quantity, options.depth_m)
    except ValueError as error:
        setting = "depth_m" if "depth_m" in str(error) else "units"
        draft.doubts.append(f"{moisture.name}: {error}. Set {setting}=.")
        if setting == "depth_m":
            declared["depth_m"] = 0.1
            draft.guesses["variables.sm"] = "the layer's depth_m is not in the file"
    if options.depth_m:
        declared["depth_m"] = options.depth_m
    return {"units": stated} | declared, quantity


def _noise_name(file: File, moisture: Field) -> str | None:
    linked = str(moisture.attributes.get("ancillary_variables", "")).split()
    for name, variable in file.variables.items():
        related = name in linked or name.lower().startswith(moisture.name.lower())
        same_units = variable.attributes.get("units") == moisture.attributes.get("units")
        alike = same_units and variable.sizes == moisture.sizes and variable.dtype.kind in "fiu"
        if related and alike and re.search(_DOUBT, _words(variable)) and name != moisture.name:
            return name
    return None


def _coordinate(
    file: File, role: str, moisture: Field, variables: dict[str, dict[str, Any]]
) -> Field | None:
    """Where several could be it, the one that the soil moisture lies on is declared."""
    names = file.candidates(role)
    if len(names) > 1:
        listed, own = str(moisture.attributes.get("coordinates", "")).split(), set(moisture.sizes)
        ranked = sorted(
            names, key=lambda n: (n not in listed, not set() < set(file.variables[n].sizes) <= own)
        )
        variables[role] = {"name": ranked[0]}
        return file.field(Variable(name=ranked[0]))
    return file.coordinate(role, None) if names else None
