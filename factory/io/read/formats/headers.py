"""Where a table begins among a sheet's rows, and what its columns are called."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from factory.io.read.formats.clocks import CLOCK
from factory.io.read.formats.columns import (
    DEPTH,
    UNIT,
    TableColumn,
    is_error,
    key_of,
    number_of,
    split_heading,
)
from factory.io.read.formats.dates import DATED, is_no_time
from factory.io.read.formats.sheets import Row, Sheet
from factory.io.read.formats.time_names import parts_of
from factory.io.read.formats.variables import FormatError

_SEARCHED_ROWS, _HEADER_ROWS = 1000, 5
_UNIT_CELL = re.compile(rf"[(\[]?({UNIT})[)\]]?|\[.*\]|\(.*\)", re.IGNORECASE)


@dataclass(frozen=True)
class Body:
    """A table's columns, and the rows above its header."""

    columns: list[TableColumn]
    above: list[list[str]]


def holds_table(sheet: Sheet) -> bool:
    """Whether a sheet has rows of times and numbers, as a sheet of remarks has not."""
    start = _first_data_row(sheet.rows)
    return start is not None and any(_is_data(cells) for _, cells in sheet.rows[start:])


def body_of(sheet: Sheet) -> Body:
    if (start := _first_data_row(sheet.rows)) is None:
        raise FormatError(_why_no_table([] if sheet.is_spaced else sheet.rows))
    if start == 0:
        raise FormatError(
            f"the header is missing: line {sheet.rows[0][0]} already holds data. Add a line that "
            "names the columns; networks such as USCRN publish it in a file of its own."
        )
    top = [cells for _, cells in sheet.rows[:start]]
    rows = [row for row in sheet.rows[start:] if not _is_aside(row[1], top)]
    named = _names_row(top, _width(sheet.rows[start][1]))
    names = top[named]
    if sheet.is_spaced:
        names = names[1:] if names[0] == "#" else names
        rows = [(line, _parted(cells, names)) for line, cells in rows]
    _check_widths(rows, names, sheet.is_spaced)
    below = [cells for cells in top[named + 1 :] if not _is_remark(cells)]
    units = next(filter(_is_units, below), below[0] if below else [])
    columns = _columns(names, units, rows)
    others = [_spread(cells, len(names)) for cells in top[max(named - 3, 0) : named]]
    remarks = [cells for cells in top[named + 1 :] if _is_remark(cells)]
    columns = _told_apart(columns, others, below)
    return Body([c for c in columns if c.heading or any(c.cells)], top[:named] + remarks)


def _why_no_table(rows: Sequence[Row]) -> str:
    """What is in the way, if a row names the time. In words that spaces part, prose would too."""
    remedy = "Write dates as in 2017-01-31, or in columns called year, month and day."
    for number, (line, cells) in enumerate(rows[:_SEARCHED_ROWS]):
        parts = parts_of(cells)
        timed = [index for index, part in enumerate(parts) if part in ("date", "clock")]
        if not (timed and _names_time(cells)):
            continue
        if number + 1 == len(rows):
            return f"it has no rows of data under the header in line {line}."
        line, below = rows[number + 1]
        cell = _cell(below, timed[0])
        kind = "not a whole date" if number_of(cell) is None else "a number, not a date"
        return f"line {line}: {cell!r} under {cells[timed[0]]!r} is {kind}. {remedy}"
    return f"it is no format that can be read, nor a table with a header above its dates. {remedy}"


def _first_data_row(rows: Sequence[Row]) -> int | None:
    table = [cells for _, cells in rows[:_SEARCHED_ROWS]]
    for number, cells in enumerate(table):
        parts = parts_of(cells)
        if "year" in parts and {"month", "day", "day of the year"} & {*parts}:
            year = parts.index("year")
            for row in range(number + 1, min(number + _HEADER_ROWS, len(table))):
                if number_of(_cell(table[row], year)) is not None:
                    return row
    return _first_dated(table)


def _first_dated(table: list[list[str]]) -> int | None:
    """The first row of data. Titles hold dates too, but seldom with numbers, and row on row."""
    dates = [[i for i, cell in enumerate(cells) if DATED.match(cell)] for cells in table]
    with_numbers = [found for found, cells in zip(dates, table, strict=True) if _is_data(cells)]
    counts = Counter(index for found in with_numbers for index in found)
    if not (counts := counts or Counter(index for found in dates[::-1] for index in found)):
        return None
    column = counts.most_common(1)[0][0]
    is_dated = [column in found for found in dates]
    is_timeless = [is_no_time(_cell(cells, column)) and _is_data(cells) for cells in table]
    is_row = [dated or timeless for dated, timeless in zip(is_dated, is_timeless, strict=True)]
    is_header = [_names_time(cells) for cells in table]

    def rank(row: int) -> tuple[bool, ...]:
        if any(is_header[max(row - _HEADER_ROWS, 0) : row]):
            return (False,)
        return True, not all(is_row[row : row + 2]), not _is_data(table[row])

    start = min((row for row in range(len(table)) if is_dated[row]), key=rank)
    # A bad row near the top must be read and refused, and never taken for the header.
    for row in range(start - 1, -1, -1):
        if is_header[row]:
            break
        is_next = row == start - 1 and (is_dated[row] or (is_timeless[row] and row > 0))
        if is_next or (row > 0 and is_dated[row] and _is_data(table[row])):
            start = row
    return start


def _names_time(cells: list[str]) -> bool:
    """Whether a row could be a header that names the time. `Date, 2017-01-31` is a title."""
    if _width(cells) < 2 or any(DATED.match(cell) or CLOCK.match(cell) for cell in cells):
        return False
    return bool({*parts_of(cells)} - {None, "zone"})


def _cell(cells: list[str], index: int) -> str:
    return cells[index] if index < len(cells) else ""


def _width(cells: list[str]) -> int:
    return max((index + 1 for index, cell in enumerate(cells) if cell), default=0)


def _is_data(cells: list[str]) -> bool:
    return any(number_of(cell.rstrip("%")) is not None for cell in cells)


def _is_remark(cells: list[str]) -> bool:
    return cells[0].startswith("#") and not _is_units(cells)


def _is_aside(cells: list[str], top: list[list[str]]) -> bool:
    """A comment, or the header once more, as where a logger's downloads were joined."""
    if cells[0].startswith("#") and not is_error(cells[0]):
        return not (re.fullmatch(r"#\d+", cells[0]) and any(map(DATED.match, cells)))
    return cells[0] == "TOA5" or cells in top


def _is_units(cells: list[str]) -> bool:
    return any(_UNIT_CELL.fullmatch(cell) for cell in cells)


def _names_row(top: list[list[str]], width: int) -> int:
    """The nearest row that names the time; else the nearest that is neither units nor a remark."""
    if top[0][0] == "TOA5" and len(top) > 1:
        return 1
    near = range(len(top) - 1, max(len(top) - 1 - _HEADER_ROWS, -1), -1)
    wide = [row for row in near if len(top[row]) >= width and not _is_units(top[row])]
    for row in wide:
        if _names_time(top[row]):
            return row
    plain = [row for row in wide if not _is_remark(top[row]) and _width(top[row]) >= width]
    return plain[0] if plain else len(top) - 1


def _parted(cells: list[str], names: list[str]) -> list[str]:
    """A row that spaces part, with a date and its time in two cells if they have two names."""
    cells = list(cells)
    for index in range(len(names)):
        if len(cells) < len(names) and " " in _cell(cells, index):
            cells[index : index + 1] = cells[index].split(maxsplit=1)
    return cells


def _check_widths(rows: list[Row], names: list[str], is_spaced: bool) -> None:
    for line, cells in rows:
        if any(cells[len(names) :]):
            remedy = "Name every column, and put decimal commas in quotes."
            raise FormatError(f"line {line} has more cells than the header. {remedy}")
        if is_spaced and 1 < len(cells) < len(names):
            raise FormatError(
                f"line {line} has fewer cells than the header, and spaces do not tell which are "
                "empty. Write NA in empty cells, and names without spaces."
            )


def _columns(names: list[str], units: list[str], rows: list[Row]) -> list[TableColumn]:
    lines, columns = [line for line, _ in rows], []
    for index, heading in enumerate(names):
        below = _cell(units, index).strip("[]()")
        stated = split_heading(heading).units or (None if DEPTH.fullmatch(below) else below)
        cells = [_cell(cells, index) for _, cells in rows]
        columns.append(TableColumn(key_of(heading), heading, stated or None, cells, lines))
    return columns


def _spread(cells: list[str], width: int) -> list[str]:
    """A row of group names, each of which stands over the columns up to the next."""
    spread: list[str] = []
    for index in range(width):
        spread.append(_cell(cells, index) or (spread[-1] if spread else ""))
    return spread


def _told_apart(
    columns: list[TableColumn], above: list[list[str]], below: list[list[str]]
) -> list[TableColumn]:
    """Columns of one name, each with what sets it apart: its port, depth, units or number."""
    headings = [split_heading(column.heading) for column in columns]
    ports = [row for row in above if any(re.match(r"(?i)port ?\d", cell) for cell in row)]
    details = [heading.detail for heading in headings]
    units = [heading.units or "" for heading in headings]
    renamed = list(columns)
    for key, count in Counter(column.key for column in columns if column.key).items():
        if count == 1:
            continue
        same = [index for index, column in enumerate(columns) if column.key == key]
        labels = [str(number) for number in range(1, count + 1)]
        for row in (*ports, details, *above[::-1], *below, units):
            found = ["_".join(re.findall(r"[^\W_]+", _cell(row, i).lower())) for i in same]
            if len({*found}) == count and all(found):
                labels = found
                break
        for index, label in zip(same, labels, strict=True):
            renamed[index] = replace(columns[index], key=f"{key}_{label}")
    keys = Counter(column.key for column in renamed if column.key)
    if repeated := [key for key, count in keys.items() if count > 1]:
        raise FormatError(f"two columns are called {repeated[0]}. Rename one.")
    return renamed
