"""Copying a checked build into a release, which appears whole or not at all."""

import json
import os
import shutil
from collections.abc import Iterator
from pathlib import Path

from factory.errors import InputError
from factory.io import manifest as manifests
from factory.io.files import PARTIAL, refuse_links_leaving, sha256_of
from factory.io.folder import CONFORMANCE, SEAL, VALIDATION, Folder
from factory.io.manifest import Manifest
from factory.release import catalogue
from factory.spec.recipe import Recipe


def release_name(recipe: Recipe, manifest: Manifest) -> str:
    """An extension that keeps its version is told apart by its last day."""
    continues = manifest.extends and manifest.extends.version == recipe.version
    return f"v{recipe.version}" + (f"+{recipe.end:%Y%m%d}" if continues else "")


def seal(recipe: Recipe, manifest: Manifest, to: Path) -> Path:
    build, target = recipe.out_folder, to / recipe.name / release_name(recipe, manifest)
    taken = InputError(
        f"{target}: this version exists, and a release is never replaced. Build another version=."
    )
    if target.exists():
        raise taken
    outputs = [file.path for file in manifest.outputs]
    refuse_links_leaving(build, [*outputs, *Folder(build).reports()])
    _require_conformance(build, manifest)
    _require_current_validation(build)
    stage = target.with_name(f".{target.name}.{os.urandom(4).hex()}{PARTIAL}")
    try:
        _fill(stage, recipe, manifest)
        try:
            stage.rename(target)
        except OSError:
            if target.exists():
                raise taken from None
            raise
    finally:
        shutil.rmtree(stage, ignore_errors=True)
    for abandoned in target.parent.glob(f".{target.name}.*{PARTIAL}"):
        shutil.rmtree(abandoned, ignore_errors=True)
    return target


def _require_conformance(build: Path, manifest: Manifest) -> None:
    path, again = build / CONFORMANCE, f"Run `smfactory check {build}`."
    try:
        report = json.loads(path.read_bytes())
        failed = [check["id"] for check in report["checks"] if check["status"] in ("fail", "error")]
        judged = report["checks"] and report["manifest_sha256"]
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            f"{path}: the conformance report is missing or unreadable. {again}"
        ) from None
    if failed:
        raise InputError(
            f"{path}: the build failed {', '.join(failed)}. Mend that, then check again."
        )
    if judged != sha256_of(build / manifests.NAME):
        raise InputError(f"{path}: the report is older than the build. {again}")
    checked_ns = path.stat().st_mtime_ns
    for file in (build / listed.path for listed in manifest.outputs):
        if not file.is_file():
            raise InputError(f"{file}: it is missing. Build again.")
        if file.stat().st_mtime_ns > checked_ns:
            raise InputError(f"{path}: the report is older than {file}. {again}")


def unverified_steps(build: Path) -> list[str]:
    """The steps that the conformance report of a build or a release lists as unverified."""
    checks = json.loads((build / CONFORMANCE).read_bytes()).get("unverified", ())
    return [check.removeprefix("REFERENCE.") for check in checks]


def _require_current_validation(build: Path) -> None:
    built_ns = (build / manifests.NAME).stat().st_mtime_ns
    for page in (build / VALIDATION).rglob("*.html"):
        if page.stat().st_mtime_ns < built_ns:
            raise InputError(f"{page}: it is older than the build. Validate again, or remove it.")


def _fill(stage: Path, recipe: Recipe, manifest: Manifest) -> None:
    build, listed = recipe.out_folder, {file.path: file.sha256 for file in manifest.outputs}
    sums = {}
    for path in dict.fromkeys([*listed, manifests.NAME, *_reports(build)]):
        (stage / path).parent.mkdir(parents=True, exist_ok=True)
        sums[path] = sha256_of(shutil.copyfile(build / path, stage / path))
        if sums[path] != listed.get(path, sums[path]):
            raise InputError(f"{build / path}: it has changed since the build. Build again.")
    for path, content in catalogue.documents(recipe, manifest, unverified_steps(build)):
        (stage / path).parent.mkdir(parents=True, exist_ok=True)
        (stage / path).write_text(content, encoding="utf-8")
        sums[path] = sha256_of(stage / path)
    (stage / SEAL).write_text(
        "".join(f"{sums[path]}  {path}\n" for path in sorted(sums)), encoding="utf-8"
    )
    for path in (*sums, SEAL):
        (stage / path).chmod(0o444)


def _reports(build: Path) -> Iterator[str]:
    for path in sorted(Folder(build).reports()):
        file = build / path
        if file.is_file() and not file.name.startswith(".") and path.isprintable():
            yield path
