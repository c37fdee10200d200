"""A sensor's declaration for a file that no declaration knows, from CF attributes and custom."""

import re
from typing import Any

import numpy as np

from factory.inspection.draft import SensorDraft
from factory.inspection.own_times import own_time
from factory.inspection.quantities import describe_moisture, words_on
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
    r"soil.?(moi|water|wet)|moisture|water.content|(^|_)(s?sms?|vwc?|s?wc|theta)(_|\d|$)|swvl"
    r"|umidade_?(do_)?solo|humedad|humidit[eé]_?(du_)?sol|bodenfeucht"
)
_DOUBT = r"err|noise|uncert|std|sd$"
_OTHER = re.compile(rf"{_DOUBT}|flag|qual|mask|sensitiv|count")
_BOOKKEEPING = re.compile(r"record|line#?|lst_(date|time)|crx_vn|batt\w*|depth\w*|plot|elevation")
_AXES = ("latitude", "longitude", "time")
_DAY = r"(?:19|20)\d{6}"
_MOMENT = r"((?:19|20)\d\d(?:-?\d\d){1,2})(?:T?\d{2,6})?"
_PERIOD = re.compile(rf"(?<!\d){_MOMENT}(?:[-_]|_?to_?){_MOMENT}(?!\d)")
_PACKED_ZERO = 2e-5  # more than a zero unpacks to from 16 bits
_DATES = {
    _DAY + r"([T_]?)\d{6}": "{{year}}{{month}}{{day}}{0}{{hour}}{{minute}}{{second}}",
    _DAY + r"([T_.]?)\d{4}": "{{year}}{{month}}{{day}}{0}{{hour}}{{minute}}",
    r"((?:19|20)\d\d)([-_.]?)(\d\d)\2(\d\d)": "{{year}}{1}{{month}}{1}{{day}}",
}


def guess(file: File, options: InspectOptions) -> SensorDraft:
    draft = SensorDraft({})
    moisture = file.field(Variable(name=options.variable or _moisture_name(file, draft)))
    declared, measured = describe_moisture(file, moisture.name, options, draft)
    variables: dict[str, dict[str, Any]] = {"sm": declared}
    if noise := _noise_name(file, moisture):
        variables["noise"] = declared | {"name": noise}
        draft.guesses["variables.noise"] = "taken to be one standard deviation"
    axes = {role: _coordinate(file, role, moisture, variables) for role in _AXES}
    pattern = name_pattern(file.path.name)
    if time := own_time(file, moisture, draft):
        variables["time"] = time
    elif axes["time"] is None:
        if "{year}" not in (pattern := _dated_pattern(file.path.name)):
            raise file.error("it has no time, in a variable or in its name.")
        variables["time"] = {"from_name": True}
        draft.guesses["variables.time"] = "the file has no time variable"
    lat, lon = (axes[role] or file.coordinate(role, None) for role in ("latitude", "longitude"))
    name = re.sub(r"[\W_]*\d{4,}.*|\..*", "", file.path.name)[:30]
    draft.declaration = {
        "name": name or file.path.parent.name or "New",
        **_kind(file, measured["quantity"], draft),
        **measured,
        "source": {"layout": layout_of(Space(file, lat, lon), moisture), "files": pattern},
        "variables": variables,
    }
    if re.fullmatch(r"swvl\d", moisture.name):
        draft.declaration["valid_range"] = {"above": _PACKED_ZERO}
        draft.guesses["valid_range"] = "ECMWF's sea points hold 0"
    draft.guesses["name"] = "from the file's name"
    return draft


def _kind(file: File, quantity: Quantity, draft: SensorDraft) -> dict[str, str]:
    """A table of one series, or of series that have names, holds stations."""
    if file.format in ("table", "workbook"):
        labels = np.ravel(file.variables["station"].read(...)).tolist()
        if (
            len(labels) == len({label for label in labels if not label.isdigit()})
            or len(labels) == 1
        ):
            draft.guesses["kind"] = "a table of stations; for a satellite, write active or passive"
            return {"kind": "station", "band": "MODEL"}
    draft.guesses |= {"kind": "from the quantity", "band": "the file does not say"}
    if quantity == "saturation":
        return {"kind": "active", "band": "C53"}
    return {"kind": "passive", "band": "L14"}


def name_pattern(name: str) -> str:
    """A pattern for a file and its fellows: those of other dates or cells."""
    name = name.removesuffix(".gz")
    period = _PERIOD.search(name)
    if period and period[1] != period[2]:  # its first day says nothing of the others
        return f"{name[: period.start()]}*{name[period.end() :]}"
    return _dated_pattern(name)


def _dated_pattern(name: str) -> str:
    name = name.removesuffix(".gz")
    for date, placeholders in _DATES.items():
        if match := re.search(rf"(?<!\d){date}(?!\d)", name):
            around = name[: match.start()], name[match.end() :]
            before, after = (re.sub(r"\d{5,}", "*", part) for part in around)
            return before + placeholders.format(*match.groups()) + after
    return re.sub(r"(?<!\d)\d{4}(?=\.nc$)", "{cell}", name)


def _moisture_name(file: File, draft: SensorDraft) -> str:
    coordinates = {MARK, *(name for role in _AXES for name in file.candidates(role))}
    data = {n: v for n, v in file.variables.items() if list(v.sizes) not in ([], [n])}
    data = {n: v for n, v in data.items() if n not in coordinates}
    plain = [n for n, v in data.items() if not _OTHER.search(n.rpartition("/")[2].lower())]
    cf = [n for n, v in data.items() if _STANDARD.fullmatch(str(v.attributes.get("standard_name")))]
    exact = [n for n in plain if _EXACT.fullmatch(n.rpartition("/")[2].lower())]
    loose = [n for n in plain if _LOOSE.search(words_on(data[n]))]
    reals = [n for n in plain if data[n].dtype.kind == "f" and not n.endswith(("_bnds", "_bounds"))]
    reals = [n for n in reals if not _BOOKKEEPING.fullmatch(n)]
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


def _noise_name(file: File, moisture: Field) -> str | None:
    linked = str(moisture.attributes.get("ancillary_variables", "")).split()
    for name, variable in file.variables.items():
        related = name in linked or name.lower().startswith(moisture.name.lower())
        same_units = variable.attributes.get("units") == moisture.attributes.get("units")
        alike = same_units and variable.sizes == moisture.sizes and variable.dtype.kind in "fiu"
        if related and alike and re.search(_DOUBT, words_on(variable)) and name != moisture.name:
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
