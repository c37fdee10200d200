"""A table's column: what its heading says, and its cells as numbers."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from factory.core.arrays import Array, Float64

# Units that nobody would take for a column's name.
UNIT = (
    r"c?m\W*[3³]\W*c?m[\W⁻]*[3³]|%|% ?vol\.?|vol\.?[ -]?%|v/v|percent|"
    r"[°º] ?[CF]|deg ?[CF]|celsius|[kh]pa|[mdµ]s/c?m|w/m[2²]|m/s|mm/h|mv|volts"
)
DEPTH = re.compile(r"-?\d[\d.,]*( ?(-|to) ?\d[\d.,]*)? ?(cm|mm|m|in|inch(es)?|\")", re.IGNORECASE)
_BRACKETED = re.compile(r"\s*[(\[]((?:[^()\[\]]|\([^()]*\))*)[)\]]")
_UNIT_FIRST = re.compile(rf"({UNIT}|mm)(?: |(?<=[³CF%])_)(\w.*)", re.IGNORECASE)
_UNIT_LAST = re.compile(rf"(.+?)(?:,[ _]*({UNIT}|mm)(?:,.*)?| ?(%))", re.IGNORECASE)
_SERIAL = re.compile(r"(?:.*(?:LBL|S/N): ?|[A-Z]-[A-Z]+ \d+:)(.+)")
# The full-width forms that East Asian keyboards type, and the typographer's minus.
_NARROW = {code + 0xFEE0: code for code in range(0x21, 0x7F)} | {0x2212: ord("-")}
_GAPS = {"", "na", "n/a", "n.a.", "nan", "nat", "null", "none", "missing", "nodata", "no data"}
_GAPS |= {"-", "--", "---", "\u2013", "\u2014", ".", "<na>"}
# A spreadsheet's errors in any language (#DIV/0!, #WERT!, Err:502), and a logger's.
_ERROR = re.compile(r"#+|#[¡¿]?[^\W\d][\w/ ]+[!?]?|err(or|:\d+)?|-?1\.#\w+", re.IGNORECASE)
_NINES = (999, 999.9, 999.99, 6999, 7999, 9999, 9999.9, 9999.99, 99999, 999999)
_OUTAGE_CODES = (
    *_NINES,
    *(-code for code in _NINES),
    *(-99, -99.9, -99.99, -7777, -8888, 32767, -32767, -32768, 65535),
)


@dataclass(frozen=True)
class Heading:
    """The parts of a heading. `detail` is what else stood in brackets, such as a depth."""

    name: str
    units: str | None
    detail: str


def split_heading(text: str) -> Heading:
    """The parts of headings such as `VWC (m3/m3)`, `VWC, m³/m³ (S/N: 9)` and `m³/m³ VWC`."""
    text = " ".join(unicodedata.normalize("NFC", text).translate(_NARROW).lstrip("#").split())
    units, details = None, []
    for inside in _BRACKETED.findall(text):
        if serial := _SERIAL.fullmatch(inside):
            details.append(serial[1])
        elif DEPTH.fullmatch(inside) or inside.isdigit():
            details.append(inside)
        elif units is None:
            units = inside
        elif re.fullmatch(UNIT, inside, re.IGNORECASE):
            details.append(units)
            units = inside
        else:
            details.append(inside)
    name = _BRACKETED.sub("", text).strip()
    if last := _UNIT_LAST.fullmatch(name):
        name, units = last[1], last[2] or last[3]
    elif first := _UNIT_FIRST.fullmatch(name):
        name, units = first[2], first[1]
    return Heading(name, units or None, " ".join(details))


def key_of(heading: str) -> str:
    """A column's name without its units, letter case and spacing."""
    return re.sub(r"[\s._-]+", "_", split_heading(heading).name.strip().lower())


def words_of(text: str) -> list[str]:
    """The words of a name, in lower case and without accents."""
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.findall(r"[^\W_]+", unicodedata.normalize("NFC", "".join(letters)).lower())


def is_gap(cell: str) -> bool:
    return cell.lower() in _GAPS or is_error(cell)


def is_error(cell: str) -> bool:
    return bool(_ERROR.fullmatch(cell))


def number_of(cell: str) -> float | None:
    """A cell's number, with a decimal point or comma; None if it holds none."""
    try:
        return float(cell.translate(_NARROW).replace(",", ".").replace("_", "x"))
    except ValueError:
        return None


def is_outage_code(cell: str) -> bool:
    return number_of(cell) in _OUTAGE_CODES


@dataclass(frozen=True)
class ColumnValues:
    """A column's numbers, or else its text, with what the user must know about them."""

    array: Array
    attributes: dict[str, str]
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class TableColumn:
    """A column of a table. `heading` is as the file has it, and `key` is what users call it."""

    key: str
    heading: str
    units: str | None
    cells: list[str]
    lines: Sequence[int]

    @cached_property
    def filled(self) -> list[str]:
        """The different cells that are not gaps, in the file's order."""
        return [cell for cell in dict.fromkeys(self.cells) if not is_gap(cell)]

    @property
    def called(self) -> str:
        """The column, for a message."""
        return f"the column {self.heading!r}" if self.heading else "the column without a heading"

    def at(self, rows: Sequence[int]) -> "TableColumn":
        """The column at some of its rows, given in order."""
        if len(rows) == len(self.cells):
            return self
        cells = [self.cells[row] for row in rows]
        return replace(self, cells=cells, lines=[self.lines[row] for row in rows])

    def filled_down(self) -> "TableColumn":
        """With each label repeated below it, if labels stand once, as in merged cells."""
        labels = list(filter(None, self.cells))
        if not self.cells[0] or len(labels) != len(set(labels)):
            return self
        cells: list[str] = []
        for cell in self.cells:
            cells.append(cell or cells[-1])
        return replace(self, cells=cells)

    def as_written(self) -> ColumnValues:
        """Numbers, outage codes among them; or text, with the first cell that is no number."""
        attributes = {"units": self.units} if self.units else {}
        if self.filled and all(c.endswith("%") or is_outage_code(c) for c in self.filled):
            attributes |= {"units": "percent"} if "%" in "".join(self.filled) else {}
        is_percent = attributes.get("units") in ("percent", "%")
        numbers = {}
        for cell in self.filled:
            numbers[cell] = number_of(cell.rstrip("% \xa0") if is_percent else cell)
            if numbers[cell] is None:
                line = self.lines[self.cells.index(cell)]
                problem = {"not_numeric": f"line {line}: {cell!r} is not a number"}
                return ColumnValues(np.char.encode(np.array(self.cells, str)), attributes | problem)
        array = np.array([numbers.get(cell, np.nan) for cell in self.cells], np.float64)
        return ColumnValues(array, attributes)

    def values(self) -> ColumnValues:
        """As written, but with NaN for outage codes, which are counted with the error cells."""
        written = self.as_written()
        if "not_numeric" in written.attributes:
            return written
        outages = _outages(written.array)
        unread = (self.cells[row] for row in np.flatnonzero(np.isnan(written.array)))
        errors = {cell: count for cell, count in Counter(unread).items() if is_error(cell)}
        codes = Counter(self.cells[row] for row in np.flatnonzero(outages))
        notes = tuple(
            f"{self.key}: {kind} {cell} is read as missing ({counted(count, 'cell')})."
            for kind, cells in (("the outage code", codes), ("the error", errors))
            for cell, count in cells.items()
        )
        return ColumnValues(np.where(outages, np.nan, written.array), written.attributes, notes)


def _outages(values: Float64) -> Array:
    """Where the codes are. One that lies among other values, as 999 hPa does, is a value."""
    found = np.isin(values, _OUTAGE_CODES)
    others = values[~found]
    for code in np.unique(values[found]):
        if (np.abs(others - code) < 0.1 * abs(code)).sum() > 0.05 * others.size:
            found &= values != code
    return found


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'' if count == 1 else 's'}"
