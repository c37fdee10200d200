"""Text files and workbooks as rows of cells, however they were saved."""

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Iterator
from datetime import date, datetime, time

from factory.io.read.formats.variables import FormatError
from factory.spec.text import decode

Row = tuple[int, list[str]]
"""A line number, and the cells without their padding."""

_DELIMITERS = "\t;|,"


def text_of(content: bytes, encoding: str | None = None) -> str:
    try:
        return decode(content, encoding)
    except (UnicodeError, LookupError) as error:
        problem = "it is no format that can be read, or text in another encoding"
        raise FormatError(f"{problem} ({error}).") from None


def text_rows(text: str) -> list[Row]:
    announced = re.match(r"sep=(.)\n", text)
    lines = text.split("\n")
    delimiter = announced[1] if announced else _delimiter(list(filter(str.strip, lines[:500])))
    if delimiter is None:
        # A date and its time are one cell, though a space parts them.
        cells = (re.split(r"\s+(?!\s|\d{1,2}:\d\d|[AaPp][Mm]\b)", line.strip()) for line in lines)
        return [(number, row) for number, row in enumerate(cells, 1) if any(row)]
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=False)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise FormatError(f"line {reader.line_num}: {error}.") from None
    return [row for row in rows[bool(announced) :] if any(row[1])]


def _delimiter(lines: list[str]) -> str | None:
    """The first that parts most lines into one number of cells. A comma may be a decimal one."""
    for delimiter in _DELIMITERS:
        widths = Counter(len(cells) for cells in csv.reader(lines[-50:], delimiter=delimiter))
        if sum(count for width, count in widths.items() if width > 1) >= 0.5 * widths.total():
            return delimiter
    return None


def workbook_sheets(content: bytes) -> Iterator[tuple[str, list[Row]]]:
    import openpyxl  # slow to import

    try:
        with warnings.catch_warnings(action="ignore"):
            workbook = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = []
            for sheet in workbook.worksheets:
                sheet.reset_dimensions()  # the stated size is often wrong, and may be huge
                rows = ([_text(cell) for cell in cells] for cells in sheet.iter_rows())
                sheets.append((sheet.title, [row for row in enumerate(rows, 1) if any(row[1])]))
    except Exception as error:  # openpyxl has no error class of its own
        raise FormatError(f"the workbook is damaged ({error}).") from None
    yield from sheets


def _text(cell: object) -> str:
    value = getattr(cell, "value", None)
    if isinstance(value, datetime | date | time):
        return value.isoformat()
    if isinstance(value, int | float) and "%" in getattr(cell, "number_format", ""):
        return f"{value * 100:.12g}%"
    return "" if value is None else str(value).strip()
