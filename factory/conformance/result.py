"""The outcome of a check."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Literal

from factory.io.memory import raise_if_out_of_memory

Status = Literal["pass", "fail", "error", "not_applicable", "unverified"]
SHOWN = 5


@dataclass(frozen=True)
class Finding:
    """What a check saw. It passes if there are no `problems`. `figures` are PNGs."""

    evidence: str
    problems: Sequence[str] = ()
    figures: Sequence[bytes] = field(default=(), repr=False)


@dataclass(frozen=True)
class Check:
    id: str
    criterion: str
    status: Status
    evidence: str
    figures: Sequence[bytes] = field(default=(), repr=False)

    @property
    def is_bad(self) -> bool:
        return self.status in ("fail", "error")


class NotApplicable(Exception):
    """The criterion is about something that this subject does not have."""


class NoData(Exception):
    """The criterion applies, but there was nothing to judge it by."""


def run_check(identifier: str, criterion: str, examine: Callable[[], Finding]) -> Check:
    """A check that crashes is an error, and the others still run."""
    try:
        finding = examine()
    except NotApplicable as reason:
        return Check(identifier, criterion, "not_applicable", str(reason))
    except NoData as reason:
        return Check(identifier, criterion, "error", f"Nothing to judge: {reason}")
    except Exception as error:
        raise_if_out_of_memory(error)
        return Check(identifier, criterion, "error", f"{type(error).__name__}: {error}")
    if finding.problems:
        evidence = f"{listed(finding.problems)} ({finding.evidence})"
        return Check(identifier, criterion, "fail", evidence, finding.figures)
    return Check(identifier, criterion, "pass", finding.evidence, finding.figures)


def listed(items: Sequence[str], total: int | None = None) -> str:
    more = (total or len(items)) - min(len(items), SHOWN)
    return "; ".join(items[:SHOWN]) + (f"; and {more:,} more" if more else "")


def unless(holds: object, problem: str) -> list[str]:
    return [] if holds else [problem]
