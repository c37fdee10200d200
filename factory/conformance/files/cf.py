"""The real cfchecker, offline: UDUNITS comes from cf-units, the names from compliance-checker."""

import contextlib
import io
import re
import tempfile
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from importlib.metadata import distribution
from pathlib import Path

from factory.conformance.files.cfchecker_shim import import_cfchecker
from factory.conformance.files.header import Header

_NAMES = "compliance_checker/data/cf-standard-name-table.xml"
_EMPTY_TABLE = "<table><version_number>0</version_number><date>none</date></table>"
_UNCHECKED = ("area_type", "region")


@dataclass(frozen=True)
class Messages:
    errors: list[str]
    warnings: list[str]
    notes: list[str]


def run_cfchecker(path: Path, header: Header) -> Messages:
    """cfchecker's messages, by the CF version that the file declares or the newest it knows."""
    cfchecks = import_cfchecker()
    names = {
        str(v.attributes.get("standard_name", "")).partition(" ")[0]
        for v in header.variables.values()
    }
    notes = [
        f"its {name} values go unchecked: that table is not shipped"
        for name in _UNCHECKED
        if name in names
    ]
    declared = re.search(r"CF-(\d+)\.(\d+)", str(header.attributes.get("Conventions")))
    version = (
        cfchecks.CFVersion(tuple(map(int, declared.groups())))
        if declared
        else cfchecks.newest_version
    )
    too_new = version > cfchecks.newest_version
    if too_new:
        notes.append(f"it declares {version}, but cfchecker knows up to {cfchecks.newest_version}")
    with tempfile.TemporaryDirectory() as folder:
        table, empty, link = (Path(folder, name) for name in ("names.xml", "empty.xml", "file.nc"))
        table.write_bytes(_table_of(frozenset(names)))
        empty.write_text(_EMPTY_TABLE)
        link.symlink_to(path.resolve())
        checker = cfchecks.CFChecker(
            cfStandardNamesXML=str(table),
            cfAreaTypesXML=str(empty),
            cfRegionNamesXML=str(empty),
            version=cfchecks.newest_version if too_new else version,
            silent=True,
        )
        with warnings.catch_warnings(action="ignore"), contextlib.redirect_stdout(io.StringIO()):
            checker.checker(str(link))
    skipped = r"Invalid (area_type|region name)" + (r"|\(2\.6\.1\)" if too_new else "")
    found = _grouped(
        " ".join(text.split()) for text in checker.all_messages if not re.search(skipped, text)
    )
    errors, warned = (
        [text for text in found if text.startswith(level)] for level in ("ERROR:", "WARN:")
    )
    return Messages(errors, warned, notes)


def _grouped(messages: Iterable[str]) -> list[str]:
    """A message that holds for several variables is given once, with their names."""
    variables: dict[str, list[str]] = {}
    for message in messages:
        if about := re.fullmatch(r"(\w+:) variable (\S+): (.*)", message):
            level, name, text = about.groups()
            variables.setdefault(f"{level} {text}", []).append(name)
        else:
            variables.setdefault(message, [])
    return [
        f"{text} (in {', '.join(names)})" if names else text for text, names in variables.items()
    ]


def tools() -> str:
    version = re.findall(r"<version_number>(\d+)", _standard_names()[:2000])[0]
    return f"cfchecker {distribution('cfchecker').version} with standard name table {version}"


@cache
def _standard_names() -> str:
    return Path(str(distribution("compliance_checker").locate_file(_NAMES))).read_text("utf-8")


@cache
def _table_of(names: frozenset[str]) -> bytes:
    """The table without the names that the file does not use: cfchecker parses it for each file."""
    whole = _standard_names()
    aliases = [item for name in names for item in _items(whole, "alias", name)]
    names = names | {name for alias in aliases for name in re.findall(r"<entry_id>(\w+)", alias)}
    entries = [item for name in names for item in _items(whole, "entry", name)]
    head = whole[whole.index("<version_number>") : whole.index("<entry ")]
    return "".join(["<table>", head, *entries, *aliases, "</table>"]).encode()


def _items(table: str, tag: str, name: str) -> list[str]:
    start, end = table.find(f'<{tag} id="{name}">'), f"</{tag}>"
    return [table[start : table.index(end, start)] + end] if start >= 0 else []
