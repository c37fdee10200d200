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
_DAY = r"(?:19|20)\d{6}"
_DATES = {
    _DAY + r"([T_]?)\d{6}": "{{year}}{{month}}{{day}}{0}{{hour}}{{minute}}{{second}}",
    _DAY + r"([T_.]?)\d{4}": "{{year}}{{month}}{{day}}{0}{{hour}}{{minute}}",
    r"((?:19|20)\d\d)([-_.]?)(\d\d)\2(\d\d)": "{{year}}{1}{{month}}{1}{{day}}",
}


@dataclass
class SensorDraft:
    """`guesses` gives the reason for each guessed key. `doubts` are too open to act on."""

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
    axes = {
        role: _coordinate(file, role, moisture, variables)
        for role in ("latitude", "longitude", "time")
    }
    pattern = name_pattern(file.path.name)
    if axes["time"] is None:
        if "{year}" not in pattern:
            raise file.error("it has no time, in a variable or in its name.")
        variables["time"], draft.guesses["variables.time"] = (
            {"from_name": True},
            "the file has no time variable",
        )
    space = Space(
        file, *(axes[role] or file.coordinate(role, None) for role in ("latitude", "longitude"))
    )
    draft.declaration = {
        "name": re.sub(r"[\W_]*\d{4,}.*|\..*", "", file.path.name)[:30]
        or file.path.parent.name
        or "New",
        "kind": "active" if quantity == "saturation" else "passive",
        "band": "C53" if quantity == "saturation" else "L14",
        "quantity": quantity,
        "source": {"layout": layout_of(space, moisture), "files": pattern},
        "variables": variables,
    }
    draft.guesses |= {
        "name": "from the file's name",
        "kind": "from the quantity",
        "band": "the file does not say",
    }
    return draft


def name_pattern(name: str) -> str:
    """A pattern for a file and its fellows: those of other dates or cells."""
    name = name.removesuffix(".gz")
    for date, placeholders in _DATES.items():
        if match := re.search(rf"(?<!\d){date}(?!\d)", name):
            before, after = (
                re.sub(r"\d{5,}", "*", part)
                for part in (name[: match.start()], name[match.end() :])
            )
            return before + placeholders.format(*match.groups()) + after
    return re.sub(r"(?<!\d)\d{4}(?=\.nc$)", "{cell}", name)


def _words(variable: Any) -> str:
    described = (variable.attributes.get(key, "") for key in ("standard_name", "long_name"))
    return " ".join(map(str, [variable.name.rpartition("/")[2], *described])).lower()


def _moisture_name(file: File, draft: SensorDraft) -> str:
    coordinates = {
        MARK,
        *(n for role in ("latitude", "longitude", "time") for n in file.candidates(role)),
    }
    data = {
        n: v
        for n, v in file.variables.items()
        if n not in coordinates and v.sizes and list(v.sizes) != [n]
    }
    plain = [n for n, v in data.items() if not _OTHER.search(n.rpartition("/")[2].lower())]
    tiers = (
        [n for n, v in data.items() if _STANDARD.fullmatch(str(v.attributes.get("standard_name")))],
        [n for n in plain if _EXACT.fullmatch(n.rpartition("/")[2].lower())],
        [n for n in plain if _LOOSE.search(_words(data[n]))],
        [
            n
            for n in plain
            if data[n].dtype.kind == "f"
            and (MARK in file.variables or len(data[n].sizes) > 1)
            and not n.endswith(("_bnds", "_bounds"))
        ],
    )
    if not (names := next(filter(None, tiers), None)):
        raise file.error(
            f"no variable looks like soil moisture. Set variable= to one of: {', '.join(data)}."
        )
    if len(names) > 1:
        draft.doubts.append(f"any of {', '.join(names)} could be the soil moisture. Set variable=.")
    if len(names) > 1 or not (tiers[0] or tiers[1]):
        draft.guesses["variables.sm"] = (
            f"the first of {', '.join(names)}" if names[1:] else "by its name"
        )
    return names[0]


def peek(moisture: Field) -> float:
    """A high value of a variable, from a bounded part of it; NaN if that part is empty."""
    side = int(4e6 ** (1 / max(len(moisture.sizes), 1)))
    index = tuple(slice(None, None, -(-size // side) or 1) for size in moisture.sizes.values())
    small = np.prod(list(moisture.sizes.values()), dtype=float) < 2e7
    values = moisture.decode(moisture.raw(... if small else index))
    return (
        float(np.percentile(known, 95))
        if values.dtype.kind == "f" and (known := values[np.isfinite(values)]).size
        else np.nan
    )


def _units(
    moisture: Field, options: InspectOptions, draft: SensorDraft
) -> tuple[dict[str, Any], Quantity]:
    words = f"{_words(moisture.stored)} {options.units or moisture.units or ''}".lower()
    told: Quantity | None = (
        "saturation" if re.search(r"satur|pores|wetness|relative", words) else None
    )
    told = told or ("volumetric" if re.search(r"vol|vwc|v/v|m\W*[3³]|kg|\bmm\b", words) else None)
    quantity, stated = options.quantity or told, options.units or moisture.units
    declared: dict[str, Any] = {"ignore": ["units"]} if options.units and moisture.units else {}
    if stated is None:
        stated = (
            "percent" if peek(moisture) > 1.5 else "1" if quantity == "saturation" else "m3 m-3"
        )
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
        draft.doubts.append(
            f"{moisture.name}: {error}. Set {'depth_m=' if 'depth_m' in str(error) else 'units='}."
        )
        if "depth_m" in str(error):
            declared["depth_m"], draft.guesses["variables.sm"] = (
                0.1,
                "the layer's depth_m is not in the file",
            )
    return {"units": stated} | declared | (
        {"depth_m": options.depth_m} if options.depth_m else {}
    ), quantity


def _noise_name(file: File, moisture: Field) -> str | None:
    linked = str(moisture.attributes.get("ancillary_variables", "")).split()
    for name, variable in file.variables.items():
        related = name in linked or name.lower().startswith(moisture.name.lower())
        alike = variable.sizes == moisture.sizes and variable.attributes.get(
            "units"
        ) == moisture.attributes.get("units")
        if (
            related
            and alike
            and variable.dtype.kind in "fiu"
            and re.search(_DOUBT, _words(variable))
            and name != moisture.name
        ):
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
