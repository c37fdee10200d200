"""The files that a sensor's pattern names, and what their names say."""

import glob
import re
from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

from factory.conformance.reference.declared import ALWAYS
from factory.spec.sensor import Source

_WIDTHS = dict.fromkeys(("yy", "month", "day", "hour", "minute", "second"), 2)
_WIDTHS |= {"year": 4, "cell": 4, "doy": 3}
_PARTS = r"(\*\*/|\*|\{[A-Za-z_]\w*\})"


@dataclass(frozen=True)
class NamedFile:
    """A path under the data folder, with the text of each placeholder."""

    path: str
    placeholders: dict[str, str]

    @property
    def time(self) -> float | None:
        """The time in the name, in days since 1970, if it has a year."""
        own = {name: int(text) for name, text in self.placeholders.items() if name in _WIDTHS}
        if "yy" in own:
            own["year"] = own["yy"] + (2000 if own["yy"] < 70 else 1900)
        if "year" not in own:
            return None
        since = datetime(own["year"], own.get("month", 1), own.get("day", 1)) - datetime(1970, 1, 1)
        seconds = 3600 * own.get("hour", 0) + 60 * own.get("minute", 0) + own.get("second", 0)
        return (since + timedelta(own.get("doy", 1) - 1, seconds)) / timedelta(1)

    @property
    def days(self) -> range:
        """The days that it could hold: those that it is named for, and two on each side."""
        if (time := self.time) is None:
            return ALWAYS
        named = self.placeholders.keys()
        length = 1 if named & {"day", "doy"} else 31 if "month" in named else 366
        return range(int(time) - 2, int(time) + length + 2)


def matching_files(root: Path, source: Source) -> list[NamedFile]:
    """The files that match, compressed or not, in the order in which they count.

    A file that has several paths is listed once, under the one with the fewest links in it.
    """
    patterns = [source.files] if isinstance(source.files, str) else source.files
    by_path = {own.path: own for pattern in patterns[::-1] for own in _matching(root, pattern)}
    files = [by_path[path] for path in sorted(by_path)]
    paths = defaultdict(list)
    for file in files:
        status = (root / file.path).stat()
        paths[status.st_dev, status.st_ino or file.path, *file.placeholders.values()].append(file)
    once = [min(same, key=lambda file: _links(root, file.path)) for same in paths.values()]
    return sorted(once, key=lambda file: file.path, reverse=source.overlap == "last")


def _links(root: Path, path: str) -> int:
    parts = Path(path).parts
    return sum(root.joinpath(*parts[: n + 1]).is_symlink() for n in range(len(parts)))


def _matching(root: Path, pattern: str) -> list[NamedFile]:
    wildcards, expression, names = "", "", []
    for part in re.split(_PARTS, Path(pattern).as_posix()):
        if part in ("*", "**/"):
            wildcards += part
            expression += "[^/]*" if part == "*" else "(?:.*/)?"
        elif re.fullmatch(_PARTS, part):
            names.append(part[1:-1])
            wildcards += "?*"
            expression += rf"(\d{{{_WIDTHS[names[-1]]}}})" if names[-1] in _WIDTHS else "([^/]+?)"
        else:
            wildcards += glob.escape(part)
            expression += re.escape(part)
    found = []
    for path in sorted(set(glob.glob(wildcards + "*", root_dir=root, recursive=True))):  # noqa: PTH207
        if match := re.fullmatch(expression, path) or re.fullmatch(
            expression + r"\.(?:gz|bz2)", path
        ):
            found.append(NamedFile(path, dict(zip(names, match.groups(), strict=True))))
    return found
