"""All checks of a subject, in the order of the report."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

from factory.conformance.files import cf, suites
from factory.conformance.files.days import day_table
from factory.conformance.files.files_to_check import FilesToCheck
from factory.conformance.files.scan import FILE_CHECKS, CheckTotals, Scan, Scanner
from factory.conformance.recomputation.checks import reference_checks
from factory.conformance.result import Check, Status, listed
from factory.conformance.svr.build_sample import BuildSample
from factory.conformance.svr.matrix import Matrix
from factory.engine.executor import Executor
from factory.io.files import sha256_of

# The least and the most files in a task. Each task runs cfchecker once for each kind of header.
_IMAGES_AT_ONCE, _CELLS_AT_ONCE = (25, 400), (1, 128)


@dataclass(frozen=True)
class Conformance:
    subject: FilesToCheck
    scan: Scan
    checks: list[Check]

    @property
    def passed(self) -> bool:
        return not any(check.is_bad for check in self.checks)


def check_all(subject: FilesToCheck, build: BuildSample | None, executor: Executor) -> Conformance:
    matrix = Matrix(build) if build else None

    def meanwhile() -> None:
        if matrix:
            matrix.begin()
        suites.great_expectations()

    scan = Scan()
    for part in executor.map("check", list(_scanners(subject, executor.workers)), meanwhile):
        scan.add(part)
    _add_findings_across_files(subject, scan)
    saw_data = any(row.get("observed") for row in scan.rows)
    checks = [
        *(reference_checks(build, scan) if build else ()),
        *(
            _file_check(name, criterion, scan.totals[name])
            for name, criterion in FILE_CHECKS.items()
        ),
        *suites.run_suite("files", scan.rows, "file", saw_data),
        *suites.run_suite("days", day_table(subject, scan), "where", saw_data),
        *(matrix.finish(scan) if matrix else ()),
    ]
    return Conformance(subject, scan, [_waived(check, subject) for check in checks])


def _scanners(subject: FilesToCheck, workers: int) -> Iterator[Scanner]:
    cells = [item for item in subject.items if item.path.startswith("timeseries/")]
    images = [item for item in subject.items if not item.path.startswith("timeseries/")]
    for items, (least, most) in ((cells, _CELLS_AT_ONCE), (images, _IMAGES_AT_ONCE)):
        size = min(most, max(len(items) // (4 * workers), least))
        yield from (Scanner(subject.root, items[i : i + size]) for i in range(0, len(items), size))


def _add_findings_across_files(subject: FilesToCheck, scan: Scan) -> None:
    owners = defaultdict(list)
    for row in scan.rows:
        owners[row["tracking_id"] or row["file"]].append(row["file"])
    shared = [
        f"{' and '.join(files[:3])} share {key}" for key, files in owners.items() if len(files) > 1
    ]
    scan.totals["DSWG.tracking_ids"].add(CheckTotals(len(scan.rows), len(shared), 0, shared))
    if subject.manifest:
        scanned, problems = {item.path for item in subject.items}, []
        others = [file for file in subject.manifest.outputs if file.path not in scanned]
        for file in others:
            if not (subject.root / file.path).is_file():
                problems.append(f"{file.path}: it is missing")
            elif sha256_of(subject.root / file.path) != file.sha256:
                problems.append(f"{file.path}: it has changed")
        problems += [f"{item.path}: it is not listed" for item in subject.items if not item.sha256]
        scan.totals["FILE.manifest"].add(CheckTotals(len(others), len(problems), 0, problems))


def _file_check(name: str, criterion: str, total: CheckTotals) -> Check:
    if not total.files:
        reason = (
            "This is not a whole build."
            if name == "FILE.manifest"
            else "No file could be held to it."
        )
        return Check(name, criterion, "not_applicable", reason)
    evidence = f"{total.files:,} {'files' if total.files > 1 else 'file'}"
    evidence += f", by {cf.tools()}" if name == "CF.cfchecker" else ""
    evidence += f". Note: {listed(total.notes)}" if total.notes else ""
    if bad := total.failed + total.crashed:
        status: Status = "fail" if total.failed else "error"
        return Check(
            name, criterion, status, f"{listed(total.problems, bad)} ({bad:,} of {evidence})"
        )
    return Check(name, criterion, "pass", evidence)


def _waived(check: Check, subject: FilesToCheck) -> Check:
    for waiver in subject.recipe.waivers if subject.recipe else ():
        if waiver.check == check.id and check.status == "fail":
            evidence = f"Waived by the recipe: {waiver.reason} Found: {check.evidence}"
            return replace(check, status="not_applicable", evidence=evidence)
    return check
