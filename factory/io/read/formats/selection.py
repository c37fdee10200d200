"""Columns that hold several series of one place, such as depths or plots, and `select`."""

import re
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from factory.core.arrays import Array, Float64
from factory.io.read.formats.columns import TableColumn, is_gap, key_of, number_of, words_of
from factory.io.read.formats.variables import ChoiceNeeded, FormatError, Hints

Select = Mapping[str, float | str]

_NUMBERED = r"(id|no|nr|num|number|name|code|label)?"
_DEPTH = re.compile(
    r"(soil|sensor|probe|measurement|sample|sampling|install(ation)?|top|bottom|upper|lower)?"
    r"(depth|(mess|boden)?tiefe|profondeur|profundidade?|profondita|diepte|глубина|深度|z|level)"
    r"(from|to|top|bottom|min|max|id|bgl|bgs|below[a-z]+|cm|mm|m|in|inch|inches)*"
)
_SERIES = re.compile(
    r"((soil)?(layer|horizon)|plot|subplot|port|channel|(ensemble)?member|ensemble|realization|"
    r"replicate|rep|treatment|profile|pit|tube|variable|parameter|"
    rf"schicht|parzelle|parcela|parcelle|couche|capa|tratamiento){_NUMBERED}"
)
_INSTRUMENT = re.compile(rf"(sensor|probe|sonde|sonda|logger|device|node|serial)(sn)?{_NUMBERED}")
_NO_LABEL = re.compile(r"flag|qual|^qc|qc$|status|comment|remark|^notes?$|^record$|^index$")


def check_select(tables: Sequence[Sequence[TableColumn]], select: Select) -> None:
    """Refuse a `select` that names a column or a value which none of a file's tables has."""
    columns = [column for table in tables for column in table if column.key]
    for name, value in select.items():
        if not (named := [column for column in columns if column.key == key_of(name)]):
            present = ", ".join(dict.fromkeys(column.key for column in columns))
            raise FormatError(f"select.{name} names no column. It has: {present}.")
        labels = _labels([cell for column in named for cell in column.cells])
        if _plain(str(value)) not in map(_plain, labels):
            listed = ", ".join(labels[:12]) + (", ..." if len(labels) > 12 else "")
            wanted = value if isinstance(value, str) else f"{value:.12g}"
            raise FormatError(f"the column {name} has no value {wanted}. It has: {listed}.")


def selected_rows(columns: Sequence[TableColumn], select: Select) -> list[int]:
    """The rows that `select` keeps. A column that this table lacks keeps them all."""
    rows = list(range(len(columns[0].cells)))
    for name, value in select.items():
        for column in (column for column in columns if column.key == key_of(name)):
            fitting = {cell for cell in set(column.cells) if _plain(cell) == _plain(str(value))}
            cells = column.filled_down().cells
            rows = [row for row in rows if cells[row] in fitting]
    return rows


def check_one_series(columns: Sequence[TableColumn], time: Float64, hints: Hints) -> list[str]:
    """Raise ChoiceNeeded if a column parts a station's rows into series; else return notes."""
    notes = []
    is_merged = any(column.key == "freqbandid" for column in columns)
    for column in columns:
        name = "".join(words_of(column.key))
        if not any(pattern.fullmatch(name) for pattern in (_DEPTH, _SERIES, _INSTRUMENT)):
            continue
        if len(labels := _labels(column.filled)) < 2:
            continue
        is_read = column.key in map(key_of, hints.names.values())
        # A cosmic-ray probe's depth is measured, and has more values than any profile.
        is_measured = _DEPTH.fullmatch(name) and len(labels) > np.clip(time.size / 10, 30, 100)
        # In an export of a merged record, sensor lists the satellites behind each day's value.
        if (is_read or is_measured or is_merged) and not _repeats(time).size:
            continue
        if not (_INSTRUMENT.fullmatch(name) and _follow_each_other(column, time)):
            raise ChoiceNeeded("column", column.key, labels)
        notes.append(
            f"The values of {column.key} ({', '.join(labels[:12])}) follow each other in time, "
            f"and are read as one series. select.{column.key} reads one of them."
        )
    if parting := _parting_column(columns, time):
        raise ChoiceNeeded("column", parting.key, _labels(parting.filled))
    return notes


def _plain(cell: str) -> float | str:
    """What is compared: 5 is 5.0, and letter case and spacing make no difference."""
    number = None if is_gap(cell) else number_of(cell)
    return " ".join(cell.casefold().split()) if number is None else number


def _labels(cells: Sequence[str]) -> list[str]:
    """The different values as the file writes them: numbers in order, then text."""
    first = {_plain(cell): cell for cell in reversed(dict.fromkeys(cells))}
    return [first[value] for value in sorted(first, key=lambda v: (isinstance(v, str), v))]


def _codes(column: TableColumn) -> Array:
    """A number for each cell, equal for equal values; -1 for a gap."""
    numbers: dict[float | str, int] = {}
    codes = {cell: numbers.setdefault(_plain(cell), len(numbers)) for cell in column.filled}
    return np.array([codes.get(cell, -1) for cell in column.cells])


def _follow_each_other(column: TableColumn, time: Float64) -> bool:
    """Whether each value's period ends before the next begins, as when a probe is replaced."""
    codes = np.where(np.isfinite(time), _codes(column), -1)
    periods = (time[codes == code] for code in np.unique(codes[codes >= 0]))
    spans = sorted((period.min(), period.max()) for period in periods)
    return all(earlier[1] < later[0] for earlier, later in pairwise(spans))


def _repeats(time: Float64) -> Array:
    """Pairs of rows that have the same time: (pairs, 2)."""
    order = np.argsort(time, kind="stable")
    pairs = np.column_stack([order[:-1], order[1:]])
    return np.asarray(pairs[time[pairs[:, 0]] == time[pairs[:, 1]]])


def _parting_column(columns: Sequence[TableColumn], time: Float64) -> TableColumn | None:
    """A column of any name whose few values recur, and part rows of one time that differ."""
    if not (pairs := _repeats(time)).size:
        return None
    columns = [column for column in columns if not _NO_LABEL.search(column.key)]
    differs = {}
    for column in columns:
        first, second = _codes(column)[pairs].T
        differs[column] = (first != second) & (first >= 0) & (second >= 0)
    numeric = [c for c in columns if all(number_of(cell) is not None for cell in c.filled)]
    most_at_once = np.unique(time[np.isfinite(time)], return_counts=True)[1].max()
    recur = np.unique(time[pairs[:, 0]]).size > 1
    for column in sorted(columns, key=lambda c: (c in numeric, len(c.filled))):
        is_label = column not in numeric or (recur and len(column.filled) <= most_at_once)
        if is_label and any((differs[column] & differs[c]).any() for c in numeric if c != column):
            return column
    return None
