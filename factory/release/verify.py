"""Comparing a folder with its own checksums."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from factory.engine.executor import Executor
from factory.errors import InputError
from factory.io import manifest
from factory.io.files import links_leaving, refuse_links_leaving, sha256_of
from factory.io.folder import SEAL

_BYTES_AT_ONCE = 200_000_000


@dataclass(frozen=True)
class Verified:
    """The outcome of `verify`. `problems` marks each wrong path as changed, missing or extra."""

    files: int
    problems: Mapping[str, str]


def verify(folder: Path, executor: Executor) -> Verified:
    """Verify a release by its SHA256SUMS and its manifest, or a build by its manifest."""
    refuse_links_leaving(folder, [SEAL])
    is_release = (folder / SEAL).is_file()
    sums = _read_sums(folder / SEAL) if is_release else {}
    problems: dict[str, str] = {}
    if not is_release or _is_intact(folder, manifest.NAME, sums):
        for file in manifest.read_manifest(folder).outputs:
            if sums.setdefault(file.path, file.sha256) != file.sha256:
                problems[file.path] = "changed"  # and its line in SHA256SUMS with it
    present = {p.relative_to(folder).as_posix() for p in _files(folder, hidden=is_release)}
    if not is_release and (folder / "collection.json").exists():
        problems[SEAL] = "missing"
    reports = {path for path in present if path.startswith("reports/")}
    own = {SEAL} if is_release else {manifest.NAME, *reports}
    problems |= dict.fromkeys(present - sums.keys() - own, "extra")
    problems |= dict.fromkeys(sums.keys() - present, "missing")
    parts = _parts(folder, present & sums.keys())
    calls = [partial(_changed, folder, {path: sums[path] for path in part}) for part in parts]
    problems |= {path: "changed" for paths in executor.map("verify", calls) for path in paths}
    return Verified(len(sums), dict(sorted(problems.items())))


def _read_sums(path: Path) -> dict[str, str]:
    sums = {}
    for number, line in enumerate(path.read_text("utf-8", errors="replace").splitlines(), 1):
        if not (match := re.fullmatch(r"([0-9a-f]{64}) [ *](.+)", line)):
            raise InputError(f"{path}, line {number}: this is not a checksum and a file name.")
        sums[match[2]] = match[1]
    return sums


def _is_intact(folder: Path, path: str, sums: Mapping[str, str]) -> bool:
    file = folder / path
    if file.is_symlink() and links_leaving(folder, [path]):
        return False
    return file.is_file() and sha256_of(file) == sums.get(path)


def _files(folder: Path, hidden: bool) -> Iterator[Path]:
    for path in folder.iterdir():
        if hidden or not path.name.startswith("."):
            yield from _files(path, hidden) if path.is_dir() and not path.is_symlink() else [path]


def _parts(folder: Path, paths: set[str]) -> Iterator[Sequence[str]]:
    part: list[str] = []
    size = 0
    for path in sorted(paths):
        part.append(path)
        if (size := size + (folder / path).lstat().st_size) > _BYTES_AT_ONCE:
            yield part
            part, size = [], 0
    yield part


def _changed(folder: Path, sums: Mapping[str, str]) -> list[str]:
    return [path for path in sums if not _is_intact(folder, path, sums)]
