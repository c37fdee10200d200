"""Ragged time series that lack CF's attributes, and are known by TU Wien's customary names."""

from dataclasses import replace

from factory.io.read.formats import views
from factory.io.read.formats.variables import StoredVariable, Variables

_MARKS = {"row_size": "sample_dimension", "locationIndex": "instance_dimension"}


def with_ragged_marks(variables: Variables) -> Variables:
    name = next((name for name in _MARKS if name in variables), None)
    if name is None or "time" not in variables or len(variables["time"].sizes) != 1:
        return variables
    if any(mark in own.attributes for own in variables.values() for mark in _MARKS.values()):
        return variables
    (samples,) = variables["time"].sizes
    dimension = samples if name == "row_size" else "locations"

    def marked(variable: StoredVariable) -> StoredVariable:
        if variable.name != name:
            return variable
        return replace(variable, attributes={**variable.attributes, _MARKS[name]: dimension})

    return views.Viewed(variables, marked)
