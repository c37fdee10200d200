"""Layers, members and other dimensions beside place and time. None is ever read as time.

`select` chooses one value along such a dimension. Without it, slices that never overlap are
joined, as ERA5's `expver`, and anything else is refused.
"""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from factory.core.arrays import Array, Bool
from factory.io.read.fields import Field, File
from factory.io.read.formats import views
from factory.io.read.formats.stations import MARK
from factory.io.read.formats.variables import ChoiceNeeded, FormatError, StoredVariable
from factory.io.read.layouts import Space
from factory.methods.neighbours import place_code
from factory.spec.variable import Variable

Selection = Mapping[str, float | str]

_LEVEL = re.compile(
    r"(n|s|soil_?|sensor_|probe_)?(depth|layer|lev(el|soi|grnd)?|profile)s?(_?(from|to|id|c?m|\d))?"
    r"|depthbelowland\w*|nsoil|z|(ensemble_?)?member(_id)?|ens(emble)?|realization|number|plot(_id)?",
    re.IGNORECASE,
)
_NAMING = ("units", "standard_name")
_SELECTS_BY_ITSELF = ("table", "workbook", "zip of CSV files", "GRIB")


def narrowed(space: Space, moisture: Variable, time: Collection[str], select: Selection) -> File:
    """The file with nothing but places and one dimension of time in its soil moisture.

    `time` has the dimensions of the file's time.
    """
    file = space.file
    for name, value in () if file.format in _SELECTS_BY_ITSELF else select.items():
        file = _selected(replace(space, file=file), name, value, time)
    field = file.field(moisture)
    if MARK not in file.variables and len(space.sizes) == 1 and field.sizes:
        _refuse_levels_at_one_place(replace(space, file=file))
    others = space.other_dimensions(field)
    for dimension in (name for name in others if name not in time):
        file = _joined(file, dimension)
    if len(pair := {name: field.sizes[name] for name in others if name in time}) == 2:
        file = _viewed(file, partial(views.stacked, pair=pair))
    return file


def levels_of_samples(file: File, along: str | None, select: Selection) -> Iterator[Field]:
    """The depths or members that change from sample to sample, and whatever is selected so."""
    if file.format in _SELECTS_BY_ITSELF:
        return
    for name in file.variables:
        is_level = _is_level(name) and MARK not in file.variables
        if (name in select or is_level) and list(file.variables[name].sizes) == [along]:
            yield file.field(Variable(name=name))


def equals(labels: Array, value: float | str) -> Bool:
    """Where a coordinate has a selected value. Numbers need only agree as float32."""
    if labels.dtype.kind == "S":
        return np.array([_same_text(label.decode(), value) for label in labels.tolist()], bool)
    return np.zeros(labels.shape, bool) if isinstance(value, str) else _close(labels, value)


def _close(labels: Array, value: float) -> Bool:
    return np.asarray(np.isclose(labels, value, rtol=5e-6, atol=0))


def _same_text(label: str, value: float | str) -> bool:
    if isinstance(value, str) or not re.fullmatch(r"\d+(\.\d*)?", label):
        return label.strip() == value
    return float(label) == value


def in_words(labels: Array) -> list[str]:
    """The distinct values of a coordinate, in their order, as a user would type them."""
    words = (x.decode() if isinstance(x, bytes) else f"{x:g}" for x in labels.ravel().tolist())
    return list(dict.fromkeys(words))


def _is_level(name: str) -> bool:
    return bool(_LEVEL.fullmatch(name))


def _viewed(file: File, view: Callable[[StoredVariable], StoredVariable]) -> File:
    return replace(file, variables=views.Viewed(file.variables, view))


def _labels(file: File, name: str) -> tuple[str | None, Array] | None:
    """The dimension that a name stands for, and its values: a coordinate's, or else 0, 1, 2."""
    if name in file.variables and len(file.variables[name].sizes) <= 1:
        field = file.field(Variable(name=name, ignore=("valid_range",)))
        return next(iter(field.sizes), None), np.atleast_1d(field.decode(field.raw()))
    sizes = (own.sizes[name] for own in file.variables.values() if name in own.sizes)
    return next(((name, np.arange(size)) for size in sizes), None)


def _selected(space: Space, name: str, value: float | str, time: Collection[str]) -> File:
    file = space.file
    if (found := _labels(file, name)) is None:
        known = dict.fromkeys(n for own in file.variables.values() for n in own.sizes)
        problem = f"select names {name}, which is none of its dimensions or coordinates"
        raise FormatError(f"{problem}. Its dimensions are: {', '.join(known)}.")
    dimension, labels = found
    if not (chosen := equals(labels, value)).any():
        shown = value if isinstance(value, str) else f"{value:g}"
        raise FormatError(f"{name} is never {shown}. It is: {', '.join(in_words(labels)[:30])}.")
    if dimension in space.sizes:
        return _viewed(file, partial(_only_at, latitude=space.latitude, chosen=chosen))
    if dimension is None or (dimension in time and dimension != name):
        return file  # one value for the whole file, or one for each sample
    return _viewed(file, partial(views.sliced, dimension=dimension, at=int(chosen.argmax())))


def _only_at(variable: StoredVariable, latitude: Field, chosen: Bool) -> StoredVariable:
    """A location that is not chosen loses its latitude, and so is never near anything."""
    if variable.name != latitude.name:
        return variable
    if len(variable.sizes) != 1 or latitude.raw().size != chosen.size:
        raise FormatError("select cannot choose among the rows or columns of an image.")
    values = np.where(chosen, latitude.decode(latitude.raw()), np.nan)
    attributes = {key: variable.attributes[key] for key in _NAMING if key in variable.attributes}
    return replace(variable, dtype=values.dtype, attributes=attributes, read=values.__getitem__)


def _refuse_levels_at_one_place(space: Space) -> None:
    """A list of locations may hold one place several times, once for each depth."""
    file = space.file
    for name in (name for name in file.variables if _is_level(name)):
        if file.variables[name].sizes == space.sizes and (found := _labels(file, name)):
            lat, lon = Space(file, file.field(space.latitude.declared), space.longitude).axes
            used = np.isfinite(lat + lon)
            refuse_several(name, found[1][used], place_code(lat[used], lon[used]))


def refuse_several(name: str, labels: Array, place: Array) -> None:
    """Raise ChoiceNeeded if a place has more than one value of the coordinate `name`."""
    known = np.ones(labels.size, bool) if labels.dtype.kind == "S" else ~np.isnan(labels)
    labels, place = labels[known], place[known]
    _, first, which = np.unique(place, return_index=True, return_inverse=True)
    if (labels != labels[first][which]).any():
        raise ChoiceNeeded("coordinate", name, in_words(labels))


def _joined(file: File, dimension: str) -> File:
    along = [name for name, own in file.variables.items() if list(own.sizes) == [dimension]]
    name = dimension if dimension in along else next(filter(_is_level, along), dimension)
    _, labels = _labels(file, name) or (None, np.empty(0))
    labels = labels if labels.dtype.kind == "S" else labels[np.argsort(abs(labels))]
    refusal = ChoiceNeeded("dimension", name, in_words(labels))
    attributes: Mapping[str, Any] = file.variables[name].attributes if name in along else {}
    is_vertical = "positive" in attributes or attributes.get("axis") == "Z"
    if is_vertical or _is_level(name) or _is_level(dimension):
        raise refusal

    def view(variable: StoredVariable) -> StoredVariable:
        field = Field(variable, Variable(name=variable.name, ignore=("valid_range",)))
        return views.joined(variable, dimension, partial(_only_value, field, refusal))

    return _viewed(file, view)


def _only_value(field: Field, refusal: ChoiceNeeded, slices: list[Array]) -> Array:
    """The one value that the slices have at each place and time."""
    result = slices[0]
    for other in slices[1:] if result.dtype.kind in "fiu" else ():
        held, offered = (~np.isnan(field.decode(own)) for own in (result, other))
        if (held & offered & (result != other)).any():
            raise refusal
        result = np.where(held, result, other)
    return result
