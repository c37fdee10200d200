"""Writing the three documents."""

import hashlib
import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from factory.conformance.result import Check
from factory.conformance.run import Conformance
from factory.conformance.svr.matrix import tables
from factory.engine import timeline
from factory.io import manifest
from factory.io.files import publish, sha256_of
from factory.io.folder import CONFORMANCE
from factory.io.write.pages import render
from factory.spec.base import describe_days
from factory.spec.recipe import Recipe
from factory.spec.shipped import SCHEMAS

JSON, XML, HTML = CONFORMANCE, "reports/conformance.xml", "reports/conformance.html"
FORMAT_VERSION = 1

_GROUPS = {
    "REFERENCE": "The values, beside a second implementation",
    "FILE": "Files",
    "CF": "CF conventions",
    "DSWG": "CCI data standards",
    "SPEC": "Product specification",
    "VALUES": "Values",
    "SCIROCCO": "Integration tests of the orbit processor",
    "PARAMETERS": "Model parameters",
    "RECIPE-periods": "The recipe's own periods",
}
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write_reports(folder: Path, result: Conformance) -> None:
    publish(folder, XML, _junit(result.checks))
    publish(folder, HTML, _page(result))
    publish(folder, JSON, _json(result))
    (folder / JSON).touch()  # an unchanged report is still newer than the files


def standing_checks(recipe: Recipe, outputs: Iterable[str]) -> list[Check]:
    """The checks of a build's report, if it passed, for the present manifest, rules and sample."""
    folder = recipe.out_folder
    try:
        report = json.loads((folder / JSON).read_bytes())
        checks = [Check(**check) for check in report["checks"]]
        current = (report["manifest_sha256"], report["rules_sha256"]) == (
            sha256_of(folder / manifest.NAME),
            _rules_digest(),
        )
        current &= report["sample"] == recipe.sample
        newest = max((folder / path).stat().st_mtime_ns for path in outputs)
        current &= newest <= (folder / JSON).stat().st_mtime_ns
    except (OSError, ValueError, KeyError, TypeError):
        return []
    whole = all((folder / name).is_file() for name in (XML, HTML))
    return checks if current and whole and not any(check.is_bad for check in checks) else []


def _rules_digest() -> str:
    sources = [*SCHEMAS.rglob("*.*"), *Path(__file__).parents[1].rglob("*.py")]
    return hashlib.sha256(b"".join(sorted(path.read_bytes() for path in sources))).hexdigest()


def title_of(result: Conformance) -> str:
    recipe, items = result.subject.recipe, result.subject.items
    if recipe and result.subject.is_whole_build:
        return f"{recipe.name} v{recipe.version}"
    return items[0].path if len(items) == 1 else f"{len(items):,} files"


def groups(checks: Sequence[Check]) -> dict[str, list[Check]]:
    titles = _GROUPS | {
        f"SVR-{t.number}": f"SVR table {t.number}: {t.title}" for t in tables().tables
    }
    grouped: dict[str, list[Check]] = {}
    for check in checks:
        prefix = check.id.partition(".")[0]
        grouped.setdefault(
            titles.get(prefix, f"The recipe's own sensor {prefix.partition('-')[2]}"), []
        ).append(check)
    return grouped


def _clean(text: str) -> str:
    return _NOT_IN_XML.sub("\ufffd", text)


def _json(result: Conformance) -> bytes:
    subject = result.subject
    content = {
        "format_version": FORMAT_VERSION,
        "subject": title_of(result),
        "smfactory": version("smfactory"),
        "manifest_sha256": sha256_of(subject.root / manifest.NAME)
        if subject.is_whole_build
        else None,
        "rules_sha256": _rules_digest(),
        "sample": subject.recipe.sample if subject.recipe and subject.is_whole_build else None,
        "passed": result.passed,
        "unverified": [check.id for check in result.checks if check.status == "unverified"],
        "skipped_inputs": subject.manifest.skipped if subject.manifest else {},
        "checks": [
            {"id": c.id, "status": c.status, "criterion": c.criterion, "evidence": c.evidence}
            for c in result.checks
        ],
    }
    return json.dumps(content, indent=1).encode() + b"\n"


def _junit(checks: Sequence[Check]) -> bytes:
    def totals(some: Sequence[Check]) -> dict[str, str]:
        count = Counter(check.status for check in some)
        named = {
            "failures": count["fail"],
            "errors": count["error"],
            "skipped": count["not_applicable"] + count["unverified"],
        }
        return {key: str(number) for key, number in ({"tests": len(some)} | named).items()}

    root = ElementTree.Element("testsuites", totals(checks), name="conformance")
    tags = {
        "fail": "failure",
        "error": "error",
        "not_applicable": "skipped",
        "unverified": "skipped",
    }
    for title, members in groups(checks).items():
        suite = ElementTree.SubElement(root, "testsuite", totals(members), name=title)
        for check in members:
            case = ElementTree.SubElement(suite, "testcase", name=check.id, classname=title)
            if check.status in tags:
                ElementTree.SubElement(case, tags[check.status], message=_clean(check.evidence))
            ElementTree.SubElement(case, "system-out").text = _clean(
                f"{check.criterion}\n{check.evidence}"
            )
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, "utf-8", xml_declaration=True))


def _page(result: Conformance) -> bytes:
    recipe = result.subject.recipe if result.subject.is_whole_build else None
    return render(
        "conformance.html",
        title=title_of(result),
        result=result,
        recipe=recipe,
        totals=Counter(check.status for check in result.checks),
        groups=groups(result.checks),
        span=describe_days(recipe.span).split(" to ") if recipe else None,
        timeline=list(_timeline(recipe)) if recipe else [],
    )


def _timeline(recipe: Recipe) -> Iterator[tuple[str, list[dict[str, Any]]]]:
    span, every = (
        recipe.span,
        [t for name in recipe.periods for t in timeline.sensor_periods(recipe, name)],
    )
    for key, sensor in recipe.sensors.items():
        own = sorted((t for t in every if t.sensor == key), key=lambda period: -period.rank)
        bars = [
            ("read", timeline.days_of(recipe, key)),
            *(("gaps" if t.rank else "first", t.days) for t in own),
        ]
        yield (
            sensor.name,
            [
                {
                    "role": role,
                    "left": 100 * (days.start - span.start) / len(span),
                    "width": 100 * len(days) / len(span),
                    "label": describe_days(days),
                }
                for role, days in bars
            ],
        )
