"""The declaration of a file's time: each observation's own, where the file has it."""

import re
from typing import Any

from factory.inspection.draft import SensorDraft
from factory.io.read import units
from factory.io.read.fields import Field, File
from factory.io.read.formats.stations import MARK
from factory.io.read.formats.variables import StoredVariable

# SMAP and SMOS name no epoch in their files. SMAP counts from J2000, and SMOS from its midnight.
_SMAP_SECONDS = r"tb_time_seconds(_\w+)?", "seconds since 2000-01-01 12:00:00"
_SMOS_DAYS = r"(mean_acq_time_)?days", "days since 2000-01-01"
_SMOS_SECONDS = r"(mean_acq_time_|utc_)?seconds"
_AS_TEXT = r"tb_time_utc(_\w+)?"
_OBSERVED = r"(scan|obs(ervation)?|acq(uisition)?|overpass|sensing|measurement)_?time|time_obs"
_STEP = r"step|forecast_period|lead_?time|time_offset"


def own_time(file: File, moisture: Field, draft: SensorDraft) -> dict[str, Any] | None:
    """`variables.time`, if a variable knows the time better than the file's axis does."""
    if MARK in file.variables:
        return None
    found = _Beside(file, moisture)
    declared: dict[str, Any] | None = None
    if seconds := found(_SMAP_SECONDS[0]):
        declared = _counted(seconds, _SMAP_SECONDS[1])
    elif (days := found(_SMOS_DAYS[0])) and (seconds := found(_SMOS_SECONDS)):
        declared = _counted(days, _SMOS_DAYS[1]) | {"plus": {"name": seconds.name, "units": "s"}}
    elif (own := found(_AS_TEXT)) or ((own := found(_OBSERVED)) and _has_epoch(own)):
        declared = {"name": own.name}
    elif (step := found(_STEP)) and _is_duration(step) and "valid_time" not in file.variables:
        base = [*file.candidates("time"), None][0]
        plus = {"name": step.name, "units": str(step.attributes["units"])}
        declared = {"name": base, "plus": plus} if base else None
    if declared:
        parts = " plus ".join(own["name"] for own in (declared, declared.get("plus")) if own)
        draft.guesses["variables.time"] = f"{parts} is each observation's own time"
    return declared


class _Beside:
    """Finds a variable by its name, in the soil moisture's group and on its dimensions."""

    def __init__(self, file: File, moisture: Field) -> None:
        group, self._file, self._sizes = moisture.name.rpartition("/")[0], file, moisture.sizes
        self._names = [name for name in file.variables if name.rpartition("/")[0] == group]

    def __call__(self, pattern: str) -> StoredVariable | None:
        names = (n for n in self._names if re.fullmatch(pattern, n.rpartition("/")[2].lower()))
        variables = (self._file.variables[name] for name in names)
        return next((own for own in variables if own.sizes.keys() <= self._sizes.keys()), None)


def _has_epoch(variable: StoredVariable) -> bool:
    return " since " in str(variable.attributes.get("units", ""))


def _counted(variable: StoredVariable, customary: str) -> dict[str, Any]:
    if _has_epoch(variable):
        return {"name": variable.name}
    stated = ["units"] if "units" in variable.attributes else []
    ignored = [*stated, "valid_range"]
    return {"name": variable.name, "units": customary, "ignore": ignored, "missing": [-9999]}


def _is_duration(variable: StoredVariable) -> bool:
    try:
        return not _has_epoch(variable) and bool(
            units.conversion(variable.attributes["units"], "s")
        )
    except (KeyError, ValueError):
        return False
