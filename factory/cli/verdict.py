"""What `check` prints, and `build` at its end."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from factory.conformance.result import Check


def verdict(checks: Sequence[Check], page: Path | None) -> Iterator[str]:
    for check in checks:
        if check.is_bad or check.status == "unverified":
            evidence = "".join(c if c.isprintable() else "?" for c in check.evidence)
            yield f"{check.status.upper()} {check.id}: {check.criterion}\n  {evidence}"
    yield from (f"{c.evidence}." for c in checks if c.id == "REFERENCE.sample" and not c.is_bad)
    count = Counter(check.status for check in checks)
    outcome = "FAILED" if any(check.is_bad for check in checks) else "passed"
    yield (
        f"Conformance {outcome}: {count['pass']} pass, {count['fail']} fail, "
        f"{count['error']} error, {count['not_applicable']} not applicable"
        + (f", {count['unverified']} unverified" if count["unverified"] else "")
    )
    yield (
        f"Report: {page}" if page else "Add out=FOLDER for the report as HTML, JSON and JUnit XML."
    )
