"""The three surface retrievals, from a file's variables to new ones on the same dimensions."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, fields, replace
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from factory.core.arrays import Array
from factory.io.read.discovery import InputFile
from factory.io.read.fields import File
from factory.io.read.formats.variables import StoredVariable
from factory.io.read.opening import open_file
from factory.io.write.plain import OutputVariable
from factory.methods.retrieval import calibration, lprm, orbit, warp
from factory.methods.retrieval.flags import RetrievalAdvisory
from factory.retrieval.frame import Frame
from factory.retrieval.output import FORMAT_VERSION, Placed, Result
from factory.spec.retrieval import Lprm, Role, Warp, WarpOrbit
from factory.spec.variable import Variable

Surface = Warp | WarpOrbit | Lprm
_SIGMAS: tuple[Role, ...] = ("sigma_fore", "sigma_mid", "sigma_aft")
_ANGLES: tuple[Role, ...] = ("angle_fore", "angle_mid", "angle_aft")
_SLOPES: tuple[Role, ...] = ("slope", "slope_noise", "curvature", "curvature_noise")
_GROUND: tuple[Role, ...] = ("temperature", "surface_state", "arid", "topography", "wetland")
_TABLE_AXES = {1: (), 2: ("day_of_year",), 3: ("beam_group", "power")}
_RADIOMETER: tuple[Role, ...] = ("tb_h", "tb_v", "incidence", "sand", "clay", "bulk_density")


@dataclass(frozen=True)
class Retrieved:
    """A retrieval's results. `columns` run along the samples, and `tables` along the locations."""

    used: list[str]
    columns: dict[str, Array]
    tables: dict[str, Array] = field(default_factory=dict)


def frame_for(file: File, root: Path, how: Surface) -> Frame:
    leading: tuple[Role, ...] = ("tb_h",) if isinstance(how, Lprm) else ("sigma_mid", "sigma40")
    return Frame(file, root, how.inputs, leading)


def moisture_units(how: Surface) -> str:
    return "m3 m-3" if isinstance(how, Lprm) else "percent"


def retrieve(frame: Frame, how: Surface) -> Retrieved:
    if isinstance(how, Lprm):
        return _lprm(frame, how)
    return _warp(frame, how) if isinstance(how, Warp) else _warp_orbit(frame, how)


def with_retrieval(file: File, root: Path, how: Surface) -> File:
    """The file with a retrieval's results as variables. It runs when one is first read."""
    frame, units = frame_for(file, root, how), moisture_units(how)
    result = cache(lambda: retrieve(frame, how).columns)

    def read(name: str, index: Any) -> Array:
        return np.asarray(result()[name].reshape(list(frame.sizes.values()))[index], np.float64)

    added: dict[str, dict[str, str]] = {"sm": {"units": units}, "sm_uncertainty": {"units": units}}
    own = "vod" if isinstance(how, Lprm) else "surface_state"
    added |= {"flag": {}, "advisory": {}, own: {}}
    stored = {
        name: StoredVariable(name, frame.sizes, np.dtype("f8"), attributes, partial(read, name))
        for name, attributes in added.items()
    }
    return replace(file, variables={**file.variables, **stored})


def _taken(kind: Callable[..., Any], names: Any, how: Surface) -> Any:
    return kind(**how.model_dump(include=set(names)))


def _lprm(frame: Frame, how: Lprm) -> Retrieved:
    from_ka = not frame.has("temperature") and "tb_ka" in how.inputs
    given = frame.read((*_RADIOMETER, "tb_ka" if from_ka else "temperature"), ["tb_higher"])
    used = list(given)
    if from_ka:
        given["temperature"] = np.polyval(how.ka_line, given["tb_ka"])
    band, errors = (_taken(kind, kind._fields, how) for kind in (lprm.Band, lprm.Errors))
    return Retrieved(used, lprm.retrieve(given, band, errors, how.max_vod, how.max_rfi_k))


def _backscatter(frame: Frame, *normalised: Role) -> dict[str, Array]:
    if frame.has("sigma_mid"):
        observed = frame.read(_SIGMAS + _ANGLES, ("direction", "side", *_GROUND))
    elif frame.has("sigma40"):
        observed = frame.read(["sigma40"], ("sigma40_noise", *normalised, *_GROUND))
    else:
        raise frame.file.error(
            "it has no backscatter under the expected names. Name the three beams, as "
            "retrieval=warp_table does, or give retrieval.inputs.sigma40.name; it has: "
            f"{', '.join(frame.file.variables)}."
        )
    for role in ("direction", "side"):
        if role in observed and np.isnan(observed[role]).all():
            del observed[role]
    lead = "sigma_mid" if "sigma_mid" in observed else "sigma40"
    return observed | {lead: np.where(np.isnan(frame.time), np.nan, observed[lead])}


def _limits(how: Warp | WarpOrbit) -> warp.AdvisoryLimits:
    keep_far = isinstance(how, WarpOrbit)
    return warp.AdvisoryLimits(how.min_sensitivity_db, how.max_noise, how.margin, keep_far)


def _warp(frame: Frame, how: Warp) -> Retrieved:
    observed, day = _backscatter(frame, *_SLOPES), frame.day_of_year
    locations = frame.space.coordinates()[0].size
    if locations == day.size > 1:
        raise frame.file.error("it is no time series. For a swath, use retrieval=warp_orbit.")
    settings = _taken(calibration.Settings, (f.name for f in fields(calibration.Settings)), how)
    tables = calibration.calibrate(observed, frame.location, day, locations, settings)
    parameters = warp.parameters_at(tables, frame.location, day, observed)
    columns = warp.retrieve(observed, parameters, _limits(how))
    kept = {key: observed[key] for key in ("temperature",) if key in observed}
    return Retrieved(list(observed), columns | kept, tables)


def _warp_orbit(frame: Frame, how: WarpOrbit) -> Retrieved:
    if how.parameters is None:
        observed = frame.read(("sigma40", "dry", "wet"), ("sigma40_noise", *_GROUND))
        known = observed | dict.fromkeys(("dry_noise", "wet_noise"), np.zeros(1))
    else:
        observed = _backscatter(frame)
        grid = read_grid(frame.root, InputFile.at(frame.root, how.parameters))
        window = how.radius_km, how.min_neighbours
        known = orbit.on_swath(grid, *frame.positions, frame.day_of_year, observed, *window)
    return Retrieved(list(observed), warp.retrieve(observed, known, _limits(how)))


@lru_cache(maxsize=1)
def read_grid(root: Path, found: InputFile) -> orbit.ParameterGrid:
    """The parameters in a file that the time-series retrieval wrote."""
    with open_file(root / found.path) as file:
        if "dry_noise" not in file.variables:
            raise file.error("it holds no parameters. Give a file that retrieval=warp wrote.")
        if file.variables["dry_noise"].attributes.get("retrieval_format", 1) > FORMAT_VERSION:
            raise file.error("its format is newer than this smfactory reads. Upgrade.")
        tables: dict[str, Array] = {}
        for name, shape in calibration.SHAPES.items():
            if name == "daily_esd" and name not in file.variables:  # an earlier version's file
                tables[name] = tables["esd"][:, None] * np.ones(shape)
                continue
            stored = file.field(Variable(name=name))
            tables[name] = stored.decode(stored.raw()).reshape(-1, *shape)
        return orbit.ParameterGrid(*Frame(file, root, {}, ()).space.coordinates(), tables)


def of_file(path: Path, root: Path, how: Surface) -> Result:
    """A surface retrieval of one file, laid out as that file is."""
    with open_file(path) as file:
        frame = frame_for(file, root, how)
        found, space = retrieve(frame, how), frame.space
        variables: dict[str, Placed] = {
            name: (list(axis.sizes), axis.decode(axis.raw()))
            for name, axis in (("lat", space.latitude), ("lon", space.longitude))
        }
        if frame.has("time") or len(file.candidates("time")) == 1:
            sizes, days = frame.time_axis
            variables["time"] = list(sizes), days
        for name, values in found.columns.items():
            variables[name] = list(frame.sizes), values.reshape(list(frame.sizes.values()))
        for name, table in found.tables.items():
            shape = (*space.sizes.values(), *table.shape[1:])
            variables[name] = (*space.sizes, *_TABLE_AXES[table.ndim]), table.reshape(shape)
        extra = {}
        if mark := frame.mark:
            ties = {k: v for k, v in mark.attributes.items() if k.endswith("_dimension")}
            values = np.nan_to_num(mark.decode(mark.raw())).astype(np.int32)
            about = ties | {"long_name": "Tie of samples to locations", "units": "1"}
            extra[mark.name.rpartition("/")[2]] = OutputVariable(list(mark.sizes), values, about)
        is_series = bool(found.tables) and len(space.sizes) == 1
        notes = list(_notes(frame, found))
        return Result(variables, moisture_units(how), found.used, is_series, extra, notes)


def _notes(frame: Frame, found: Retrieved) -> Iterator[str]:
    lat, lon = frame.space.coordinates()
    if lat.size == 1 and not np.nan_to_num([lat, lon]).any():
        yield (
            "The file gives no place, or 0 N 0 E. Give it as retrieval.inputs.latitude=DEGREES "
            "and retrieval.inputs.longitude=DEGREES."
        )
    if "sigma_mid" in found.used:
        for role in (role for role in ("direction", "side") if role not in found.used):
            yield (
                f"The azimuth correction does not know each pass's {role}. "
                f"If the file has it, name it in retrieval.inputs.{role}.name."
            )
    if count := np.count_nonzero(found.columns["advisory"] & RetrievalAdvisory.FROST_NOT_RULED_OUT):
        remedy = "" if "temperature" in found.used else " Give retrieval.inputs.temperature."
        yield (
            f"Frost is not ruled out for {count:,} values. Where soil freezes, it reads as dry "
            f"and lowers the dry reference.{remedy}"
        )
