"""The output folder: one build at a time, and only a build's own files are replaced or removed."""

import json
import os
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import filelock

from factory.errors import Fault, InputError, RecipeError, RunError
from factory.io import manifest
from factory.io.files import PARTIAL, is_inside, links_leaving, publish, refuse_links_leaving
from factory.io.memory import reporting_memory_errors

SEAL, CONFORMANCE, VALIDATION = "SHA256SUMS", "reports/conformance.json", "reports/validation"
_LOCK, _CLAIMS = ".smfactory.lock", ".smfactory.json"
_OWN_CACHE = (".cache/tasks", ".cache/simulated")


@dataclass(frozen=True)
class Folder:
    """A folder that a command writes to."""

    path: Path

    @property
    def release(self) -> Path | None:
        """The release that this folder is, or lies in."""
        around = (self.path, *self.path.parents)
        sealed = (path for path in around if (path / SEAL).is_file())
        return next((path for path in sealed if (path / manifest.NAME).is_file()), None)

    def seal_faults(self, key: str) -> list[Fault]:
        problem = f"{self.release} is a release, and nothing may alter it."
        return [Fault(key, problem, f"Choose another {key}=.")] if self.release else []

    def require_unsealed(self, key: str) -> None:
        if faults := self.seal_faults(key):
            raise RecipeError(faults)

    def claimed(self) -> set[str]:
        """The files that earlier builds here wrote, or set out to write."""
        paths: set[str] = set()
        with suppress(OSError, ValueError, TypeError, InputError):
            refuse_links_leaving(self.path, [_CLAIMS])
            listed = json.loads((self.path / _CLAIMS).read_bytes())
            paths |= {path for path in listed if isinstance(path, str)}
        with suppress(OSError, InputError):
            paths |= {manifest.NAME, *(f.path for f in manifest.read_manifest(self.path).outputs)}
        inside = set(filter(is_inside, paths))
        folders = {str(Path(path).parent) for path in inside}
        beyond = {folder for folder in folders if links_leaving(self.path, [folder])}
        return {path for path in inside if str(Path(path).parent) not in beyond}

    def reports(self) -> list[str]:
        """The paths of all that lies under reports/. No link is followed to find them."""
        refuse_links_leaving(self.path, ["reports"])
        return [
            Path(folder, name).relative_to(self.path).as_posix()
            for folder, folders, files in os.walk(self.path / "reports")
            for name in (*folders, *files)
        ]

    def own_cache_faults(self) -> list[Fault]:
        """The cache inside the folder is cleaned after a build, so it must really lie there."""
        remedy = "Remove the link, and name that folder with cache=."
        links = links_leaving(self.path, _OWN_CACHE)
        return [
            Fault("cache", f"{link} is a link that leaves the build.", remedy) for link in links
        ]

    def faults(self, paths: Collection[str]) -> list[Fault]:
        """The reasons why these files cannot be written here."""
        if self.release:
            return self.seal_faults("out")
        nearest = next(path for path in (self.path, *self.path.parents) if path.exists())
        if not nearest.is_dir():
            return [Fault("out", f"{nearest} is a file, not a folder.", "Choose another out=.")]
        if links := links_leaving(self.path, {str(Path(path).parent) for path in paths}):
            problem = f"{links[0]} is a link that leaves the build, and is not followed."
            return [Fault("out", problem, "Remove it, or choose another out=.")]
        if foreign := sorted(p for p in set(paths) - self.claimed() if (self.path / p).exists()):
            more = f" and {len(foreign) - 1} more" if len(foreign) > 1 else ""
            first = self.path / foreign[0]
            problem = f"the build would replace {first}{more}, which no build wrote."
            return [Fault("out", problem, "Move that away, or choose another out=.")]
        return []

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Hold the folder's lock, which is freed if its holder dies. A release needs none."""
        if self.release:
            yield
            return
        self.path.mkdir(parents=True, exist_ok=True)
        written_to = (path for path in self.reports() if (self.path / path).is_dir())
        refuse_links_leaving(self.path, [_LOCK, *written_to])
        lock = filelock.FileLock(self.path / _LOCK, timeout=0)
        try:
            lock.acquire()
        except filelock.Timeout:
            problem = f"another run is using {self.path}."
            raise RecipeError([Fault("out", problem, "Wait, or choose another out=.")]) from None
        try:
            yield
        finally:
            lock.release()

    def claim(self, paths: Collection[str]) -> None:
        """Note that a build is about to write these files."""
        self._record(self.claimed() | set(paths))

    def keep_only(self, paths: Collection[str]) -> None:
        """Remove what earlier builds left and this one did not write."""
        claimed = self.claimed()
        for stale in claimed - set(paths):
            with suppress(FileNotFoundError, NotADirectoryError, IsADirectoryError):
                (self.path / stale).unlink()
        for folder in sorted({p for path in claimed for p in Path(path).parents}, reverse=True):
            remove_partial_files(self.path / folder)
            with suppress(OSError):
                (self.path / folder).rmdir()
        self._record(paths)

    def _record(self, paths: Collection[str]) -> None:
        publish(self.path, _CLAIMS, json.dumps(sorted(paths), indent=0).encode())


def remove_partial_files(folder: Path) -> None:
    for partial in folder.glob(f".*{PARTIAL}"):
        partial.unlink(missing_ok=True)


@contextmanager
def reporting_os_errors() -> Iterator[None]:
    """Report a lack of space, memory or permission as the user's to mend, not as a defect."""
    try:
        with reporting_memory_errors():
            yield
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        raise RunError(
            f"{place}{error.strerror or error}. Once that is mended, the same command goes on "
            "from the finished tasks."
        ) from None
