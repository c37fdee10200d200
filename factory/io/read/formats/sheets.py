"""Text files and workbooks as rows of cells, however they were saved."""

import csv
import io
import re
import unicodedata
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

from factory.io.memory import raise_if_out_of_memory
from factory.io.read.formats.variables import FormatError
from factory.spec.text import decode

Row = tuple[int, list[str]]
"""A line number, and the cells without their padding."""

_DELIMITERS = "\t;|,"
HOLDS_DATE = re.compile(r"\d{1,4}([-/.])\d\d?\1\d\d")
# What other scripts turn into when they are read as Windows-1252.
_GARBLED = re.compile(r"[^\x00-\x7f\xa0]{3}|[\ufffd\u0192\u02c6\u2021]|[^\W\d][£¥¹¼¾][^\W\d]")


@dataclass(frozen=True)
class Sheet:
    """The rows of a text file or a workbook's sheet. `is_spaced` if spaces part its cells."""

    name: str
    rows: list[Row]
    is_spaced: bool = False
    notes: tuple[str, ...] = ()


class _AssumedWestern(str):
    """Text that was read as Windows-1252 only because it is not UTF-8."""

    __slots__ = ()


def text_of(content: bytes, encoding: str | None = None) -> str:
    try:
        text = decode(content, encoding)
    except (UnicodeError, LookupError) as error:
        problem = "it is no format that can be read, or text in another encoding"
        raise FormatError(f"{problem} ({error}).") from None
    if encoding or text.isascii() or b"\0" in content:
        return text
    # Each byte that is no UTF-8 becomes a surrogate here.
    mixed = content.decode("utf-8-sig", errors="surrogateescape")
    if not (strays := re.findall("[\udc80-\udcff]", mixed)):
        return text
    is_edited = not re.search("[\udc80-\udcff][^\0-\x7f]|[^\0-\x7f][\udc80-\udcff]", mixed)
    if is_edited and len(re.findall("[\xa0-\u017f]", mixed)) >= len(strays):
        for stray in set(strays):  # UTF-8 into which an old editor has put a letter
            mixed = mixed.replace(stray, bytes([ord(stray) - 0xDC00]).decode("cp1252", "replace"))
        text = decode(mixed.encode())
    return _AssumedWestern(text)


def text_sheet(name: str, text: str) -> Sheet:
    notes = _encoding_notes(text) if isinstance(text, _AssumedWestern) else ()
    text = re.sub(r"(?m)^```\w*$", "", unicodedata.normalize("NFC", text))
    announced = re.match(r"sep=(.)\n", text)
    lines = text.split("\n")
    delimiter = announced[1] if announced else _delimiter(list(filter(str.strip, lines[:1000])))
    if delimiter is None:
        spaced = ((number, _spaced_cells(line)) for number, line in enumerate(lines, 1))
        return Sheet(name, [row for row in spaced if any(row[1])], True, notes)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=False)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise FormatError(f"line {reader.line_num}: {error}.") from None
    return Sheet(name, [row for row in rows[bool(announced) :] if any(row[1])], False, notes)


def _encoding_notes(text: str) -> tuple[str, ...]:
    remedy = (
        "set encoding, such as cp1250, cp1251 or gbk (source.table.encoding in a sensor's YAML)"
    )
    if garbled := _GARBLED.search(text):
        line = text.count("\n", 0, garbled.start()) + 1
        raise FormatError(
            f"line {line} is not UTF-8, and does not look like Windows-1252. "
            f"Save the file as UTF-8, or {remedy}."
        )
    return (f"The file is not UTF-8 and is read as Windows-1252. If names look wrong, {remedy}.",)


def _spaced_cells(line: str) -> list[str]:
    """A date and its time are one cell though a space parts them, and so is what is in quotes."""
    cell = r'"[^"]*"|\S+(?:\s+\d\d?:\d\d\S*)?(?:\s+[AaPp][Mm](?!\S))?(?:\s+[(\[][^)\]]*[)\]])?'
    return [found.strip('"') for found in re.findall(cell, line)]


def _delimiter(lines: list[str]) -> str | None:
    """The first that most lines of data hold. A comma may be a decimal one."""
    data = [line for line in lines if line[0] != "#" and re.search(r"\d", line)][-50:]
    dated = [line for line in data if HOLDS_DATE.search(line) or line.lstrip()[0].isdigit()]
    data = dated if data[-1:] == dated[-1:] else data
    data = data[len(data) // 2 :] or lines  # a title may outnumber a short table's rows
    for delimiter in _DELIMITERS:
        unquoted = (re.sub(r'"[^"]*"', "", line) for line in data)
        if sum(delimiter in line for line in unquoted) >= 0.5 * len(data):
            return delimiter
    return None


def workbook_sheets(content: bytes) -> Iterator[Sheet]:
    import openpyxl  # slow to import

    try:
        with warnings.catch_warnings(action="ignore"):
            workbook = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = []
            for sheet in workbook.worksheets:
                sheet.reset_dimensions()  # the stated size is often wrong, and may be huge
                rows = ([_text(cell) for cell in cells] for cells in sheet.iter_rows())
                filled = [row for row in enumerate(rows, 1) if any(row[1])]
                sheets.append(Sheet(sheet.title, filled))
    except Exception as error:  # openpyxl has no error class of its own
        raise_if_out_of_memory(error)
        raise FormatError(f"the workbook is damaged ({error}).") from None
    yield from sheets


def _text(cell: object) -> str:
    value = getattr(cell, "value", None)
    if isinstance(value, datetime):  # a sum of hours drifts by milliseconds
        rounded = min(value, datetime(9999, 12, 31)) + timedelta(milliseconds=500)
        return rounded.isoformat(timespec="seconds")
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    # A % in quotes or behind a backslash is only a label, and does not multiply by 100.
    style = re.sub(r'"[^"]*"|\\.', "", getattr(cell, "number_format", None) or "")
    if isinstance(value, int | float) and "%" in style:
        return f"{value * 100:.12g}%"
    return "" if value is None else unicodedata.normalize("NFC", str(value)).strip()
