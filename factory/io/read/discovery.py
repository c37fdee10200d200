"""Finding a sensor's files by its pattern, and reading what their names say."""

import glob
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cache, cached_property
from pathlib import Path

from factory.core.calendar import ALL_DAYS, overlap
from factory.errors import InputError
from factory.spec.sensor import PLACEHOLDER

_CLOCK = ("hour", "minute", "second")
_DIGITS = {"year": 4, "doy": 3, "cell": 4} | dict.fromkeys(("yy", "month", "day", *_CLOCK), 2)
_TOKEN = re.compile(rf"(\*\*/|\*|{PLACEHOLDER.pattern.replace('(', '(?:')})")
_EPOCH = datetime(1970, 1, 1)


@dataclass(frozen=True)
class InputFile:
    """A file that was found: its `path` under the data folder, and its placeholders' values.

    `held` has the days that it holds, where it had to be opened because its name understates them.
    """

    path: str
    size: int
    modified_ns: int
    fields: tuple[tuple[str, str], ...] = ()
    held: range | None = None
    changed_ns: int = 0

    @classmethod
    def at(cls, root: Path, path: str, fields: dict[str, str] | None = None) -> "InputFile":
        try:
            status = (root / path).stat()
        except OSError as error:
            raise InputError(f"{root / path}: {error.strerror}.") from None
        named = tuple((fields or {}).items())
        return cls(path, status.st_size, status.st_mtime_ns, named, changed_ns=status.st_ctime_ns)

    @cached_property
    def start(self) -> datetime | None:
        """The time in the name, if it has a year."""
        part = {name: int(text) for name, text in self.fields if name in _DIGITS}
        if "yy" in part:
            part["year"] = part["yy"] + (1900 if part["yy"] >= 70 else 2000)
        if "year" not in part:
            return None
        try:
            day = datetime(part["year"], part.get("month", 1), part.get("day", 1))
        except ValueError as error:
            raise InputError(f"{self.path}: the date in its name is impossible: {error}.") from None
        clock = {f"{unit}s": part.get(unit, 0) for unit in _CLOCK}
        return day + timedelta(days=part.get("doy", 1) - 1, **clock)

    @property
    def time(self) -> float | None:
        """The time in the name as days since 1970, if it has one."""
        start = self.start
        return (start - _EPOCH) / timedelta(days=1) if start else None

    @property
    def days(self) -> range:
        """The days that it may serve. A name's days get room for passes over midnight."""
        if self.held is not None:
            return self.held
        if (time := self.time) is None:
            return ALL_DAYS
        named = dict(self.fields)
        length = 1 if "day" in named or "doy" in named else 31 if "month" in named else 366
        return range(int(time) - 2, int(time) + length + 2)

    def may_serve(self, *spans: range) -> bool:
        return any(overlap(self.days, days) for days in spans)


def find(root: Path, *patterns: str) -> list[InputFile]:
    """All files that match any of the patterns, each once, in the order of their paths."""
    found: dict[str, InputFile] = {}
    for pattern in patterns:
        # Not pathlib's glob, which does not follow links. A file may be compressed.
        paths = glob.iglob(_translate(pattern)[0] + "*", root_dir=root, recursive=True)  # noqa: PTH207
        for path in sorted({Path(path).as_posix() for path in paths} - found.keys()):
            if (fields := fields_of_path(path, pattern)) is not None:
                found[path] = InputFile.at(root, path, fields)
    return each_once(root, [found[path] for path in sorted(found)])


def each_once(root: Path, files: Sequence[InputFile]) -> list[InputFile]:
    """The files without those that are another one under a second path. A link gives way."""
    kept: dict[object, InputFile] = {}
    for file in files:
        status = (root / file.path).stat()
        identity = status.st_dev, status.st_ino or file.path, file.fields
        if identity not in kept or _links(root, file) < _links(root, kept[identity]):
            kept[identity] = file
    return sorted(kept.values(), key=lambda file: file.path)


def _links(root: Path, file: InputFile) -> int:
    return sum((root / part).is_symlink() for part in (Path(file.path), *Path(file.path).parents))


def fields_of(name: str, *patterns: str) -> dict[str, str] | None:
    """The placeholders' values in a file's name, by a pattern's last part; None if it differs."""
    return fields_of_path(name, *(pattern.rpartition("/")[2] for pattern in patterns))


def fields_of_path(path: str, *patterns: str) -> dict[str, str] | None:
    """The placeholders' values by the first pattern that a path matches; None if there is none."""
    for pattern in patterns:
        fits = _translate(pattern)[1].fullmatch
        if match := fits(path) or fits(uncompressed_name(path)):
            return match.groupdict()
    return None


def uncompressed_name(name: str) -> str:
    return re.sub(r"\.(gz|bz2)$", "", name)


@cache
def _translate(pattern: str) -> tuple[str, re.Pattern[str]]:
    wildcards, expression, seen = "", "", set()
    for token in _TOKEN.split(Path(pattern).as_posix()):
        if token in ("*", "**/"):
            wildcards += token
            expression += "[^/]*" if token == "*" else "(?:.*/)?"
        elif PLACEHOLDER.fullmatch(token):
            name = token[1:-1]
            wildcards += "[0-9]" * _DIGITS[name] if name in _DIGITS else "?*"
            shape = rf"\d{{{_DIGITS[name]}}}" if name in _DIGITS else "[^/]+?"
            # Only the last mention counts: a year's folder may hold a pass of New Year's Eve.
            expression = expression.replace(f"(?P<{name}>", "(?:") if name in seen else expression
            expression += f"(?P<{name}>{shape})"
            seen.add(name)
        else:
            wildcards += glob.escape(token)
            expression += re.escape(token)
    return wildcards, re.compile(expression)
