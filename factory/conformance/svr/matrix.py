"""The rows of schemas/svr.yaml, bound to their checks, and the rows that a recipe adds."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any, Literal

from pydantic import Field

from factory.conformance.files.rules import Rule, load
from factory.conformance.files.scan import Scan
from factory.conformance.reference.declared import days_in
from factory.conformance.result import Check, Finding, NotApplicable, run_check
from factory.conformance.svr import flow_checks, record_checks, scaling_checks, sensor_checks
from factory.conformance.svr.build_sample import BuildSample
from factory.conformance.svr.sensor_checks import SensorUnderTest
from factory.spec.base import describe_days
from factory.spec.recipe import COMBINED

_Sensors = list[str] | Literal["every", "models"] | None
_OF_SENSOR: dict[str, Callable[..., Finding]] = dict(sensor_checks.CHECKS)
_OF_BUILD: dict[str, Callable[..., Finding]] = {
    **scaling_checks.CHECKS,
    **record_checks.CHECKS,
    **flow_checks.CHECKS,
}
_OF_ALL_FILES: dict[str, Callable[..., Finding]] = dict(record_checks.CHECKS_OF_ALL_FILES)


class Row(Rule):
    check: str
    arguments: dict[str, Any] = Field({}, alias="with")
    criterion: str | None = None
    sensors: _Sensors = None


class SvrTable(Rule):
    number: int
    title: str
    sensors: _Sensors = None
    rows: list[Row]


class SvrTables(Rule):
    criteria: dict[str, str]
    other_sensors: list[str]
    own_criteria: dict[str, str]
    tables: list[SvrTable]

    @property
    def sensors(self) -> set[str]:
        return {
            name
            for table in self.tables
            if isinstance(table.sensors, list)
            for name in table.sensors
        }


@cache
def tables() -> SvrTables:
    return SvrTables.model_validate(load("svr.yaml"))


@dataclass(frozen=True)
class BoundRow:
    id: str
    criterion: str
    examine: Callable[..., Finding]
    needs_scan: bool = False


@dataclass
class Matrix:
    """The rows of a build. Most of them can run while the files are still being scanned."""

    build: BuildSample
    _done: dict[str, Check] = field(default_factory=dict)

    def begin(self) -> None:
        for row in self.rows():
            if not row.needs_scan:
                self._done[row.id] = run_check(row.id, row.criterion, row.examine)

    def finish(self, scan: Scan) -> list[Check]:
        return [
            self._done.get(row.id) or run_check(row.id, row.criterion, partial(row.examine, scan))
            for row in self.rows()
        ]

    def rows(self) -> Iterator[BoundRow]:
        for table in tables().tables:
            for place, row in enumerate(table.rows, 1):
                name, criterion = (
                    f"SVR-{table.number}.{place}",
                    row.criterion or tables().criteria[row.check],
                )
                if row.check in _OF_SENSOR:
                    yield BoundRow(
                        name,
                        criterion,
                        partial(self._for_sensors, row, row.sensors or table.sensors),
                    )
                elif row.check in _OF_BUILD:
                    yield BoundRow(
                        name,
                        criterion,
                        partial(_OF_BUILD[row.check], self.build, **row.arguments),
                    )
                else:
                    known = {"reported": tables().sensors} if row.check == "period" else {}
                    examine = partial(
                        _OF_ALL_FILES[row.check], self.build, **row.arguments, **known
                    )
                    yield BoundRow(name, criterion, examine, needs_scan=True)
        yield from self._own_rows()

    def _own_rows(self) -> Iterator[BoundRow]:
        recipe, criteria = self.build.recipe, tables().criteria
        for key in self.build.manifest.inputs:
            if recipe.sensors[key].name not in tables().sensors:
                for check in tables().other_sensors:
                    examine = partial(_OF_SENSOR[check], SensorUnderTest(self.build, key))
                    yield BoundRow(
                        f"RECIPE-{key}.{check}",
                        tables().own_criteria.get(check, criteria[check]),
                        examine,
                    )
        for record, table in recipe.periods.items():
            for place, days in enumerate(dict.fromkeys(map(days_in, table)), 1):
                for product in (record, COMBINED) if recipe.merging else (record,):
                    if self.build.product_of(product):
                        examine = partial(
                            record_checks.own_period, self.build, record=product, days=days
                        )
                        name = f"RECIPE-periods.{record}.{place}"
                        name += f".{COMBINED}" if product == COMBINED else ""
                        yield BoundRow(
                            name,
                            f"{product}, {describe_days(days)}: {criteria['period']}",
                            examine,
                            True,
                        )

    def _for_sensors(self, row: Row, wanted: _Sensors) -> Finding:
        sensors = {key: self.build.recipe.sensors[key] for key in self.build.manifest.inputs}
        keys = [
            key
            for key, sensor in sensors.items()
            if wanted == "every"
            or (sensor.kind == "model" if wanted == "models" else sensor.name in (wanted or ()))
        ]
        findings: dict[str, Finding] = {}
        names = " or ".join(wanted) if isinstance(wanted, list) else "model"
        reasons = [] if keys else [f"The recipe reads no {names}."]
        for key in keys:
            try:
                findings[sensors[key].name] = _OF_SENSOR[row.check](
                    SensorUnderTest(self.build, key), **row.arguments
                )
            except NotApplicable as reason:
                reasons.append(str(reason))
        if not findings:
            raise NotApplicable(" ".join(reasons))
        return _together(findings, reasons)


def _together(findings: dict[str, Finding], notes: Sequence[str]) -> Finding:
    evidence = [f"{name}: {finding.evidence}." for name, finding in findings.items()]
    problems = [
        f"{name}: {problem}" for name, finding in findings.items() for problem in finding.problems
    ]
    pictures = [picture for finding in findings.values() for picture in finding.figures]
    return Finding(" ".join([*evidence, *notes]).removesuffix("."), problems, pictures)
