"""What the scores allow one to say: the grades, and which of two data sets is the better."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from factory.methods.site_averages import Estimate, mean_over_sites_and_time, site_means
from factory.validation.datasets import Pair
from factory.validation.report.grades import FAILED, GRADES, LEVELS, meets
from factory.validation.report.summary import ReportTable, Summary, number, with_interval
from factory.validation.results import Key

BETTER, WORSE, UNDECIDED = "better", "worse", "cannot tell"
_HIGHER_IS_BETTER = ("pearson_r", "spearman_r")


@dataclass(frozen=True)
class Grade:
    """A required score of a pair. `withheld` says why it has no grade, if it has none."""

    pair: Pair
    key: Key
    estimate: Estimate
    grade: str
    span: tuple[str, str]
    """The worst and the best grade within the interval."""
    shares: Sequence[float]
    """The share of the sites that reach each level."""
    withheld: str

    @property
    def doubt(self) -> str:
        worst, best = self.span
        return "" if worst == best else f"the interval runs from {worst} to {best}"


@dataclass(frozen=True)
class Duel:
    """A score of a data set and of a rival against one reference, on their common days."""

    pair: Pair
    rival: str
    key: Key
    scores: tuple[float, float]
    difference: Estimate
    days: float
    is_independent: bool

    @property
    def outcome(self) -> str:
        lower, upper = self.difference.lower, self.difference.upper
        if not (lower > 0 or upper < 0):
            return UNDECIDED
        return BETTER if (lower > 0) == (self.key.metric in _HIGHER_IS_BETTER) else WORSE


@dataclass(frozen=True)
class Assessment:
    """The grades and the comparisons on common days, as tables and as sentences."""

    summary: Summary

    @property
    def lead(self) -> str:
        """The first data set that is evaluated, of which the sentences speak."""
        return self.summary.comparisons[0].pair.dataset

    @cached_property
    def grades(self) -> list[Grade]:
        summary, protocol, found = self.summary, self.summary.protocol, []
        for c in summary.comparisons:
            for metric, levels in protocol.requirements.items():
                key = summary.key(metric)
                if not (estimate := summary.estimate(c, key)).sites:
                    continue
                withheld = ""
                if related := c.pair.related_in(metric):
                    withheld = f"not independent of {_listed(related)}"
                elif estimate.sites < protocol.min_sites:
                    withheld = f"under {protocol.min_sites} sites"
                ends = [estimate.lower, estimate.upper] if estimate.sites > 1 else []
                met = meets(np.array([estimate.value, *ends]), levels).sum(axis=1)
                span = GRADES[met.min()], GRADES[met.max()]
                sites = site_means(summary.values(c, key), c.sites.pixel)
                shares = meets(sites, levels).mean(axis=0).tolist()
                found.append(Grade(c.pair, key, estimate, GRADES[met[0]], span, shares, withheld))
        return found

    @cached_property
    def duels(self) -> list[Duel]:
        summary, found = self.summary, []
        pairs = [c.pair for c in summary.comparisons]
        related = {(p.dataset, p.reference) for p in pairs if p.reference in p.related}
        for c in summary.comparisons:
            for (rival, key), common in c.outcome.by_rival.items():
                own, theirs = (site_means(v, c.sites.pixel) for v in (common.own, common.rival))
                if own.size:
                    lead, level = own - theirs, summary.protocol.intervals.level
                    difference = mean_over_sites_and_time(lead[0], lead[1:], level)
                    days = common.count[np.isfinite(common.own[0])].mean()
                    fair = not related & {(n, c.pair.reference) for n in (c.pair.dataset, rival)}
                    scores = own[0].mean(), theirs[0].mean()
                    found.append(Duel(c.pair, rival, key, scores, difference, days, fair))
        return found

    def requirements(self) -> ReportTable:
        summary, rows = self.summary, []
        for g in self.grades:
            names = g.pair.dataset, g.pair.reference, summary.label(g.key)
            grade = ("none", g.withheld) if g.withheld else (g.grade, g.doubt)
            numbers = with_interval(g.estimate, g.key), f"{g.estimate.sites:,}"
            rows.append((*names, *grade, *numbers, *(f"{share:.0%}" for share in g.shares)))
        header = "data set", "reference", "score", "grade", "remark", summary.protocol.average
        return ReportTable("Verdict", (*header, "sites", *(f"at {x}" for x in LEVELS)), rows, 5)

    def common_days(self) -> ReportTable:
        rows = []
        for d in self.duels:
            outcome = d.outcome if d.is_independent else "not independent"
            names = d.pair.dataset, d.rival, d.pair.reference, self.summary.label(d.key), outcome
            scores = *(number(own, d.key) for own in d.scores), with_interval(d.difference, d.key)
            rows.append((*names, *scores, f"{d.difference.sites:,}", f"{d.days:,.0f}"))
        header = "data set", "rival", "reference", "score", "outcome", "its own", "the rival's"
        title = "On common days, as the mean of the sites"
        return ReportTable(title, (*header, "difference", "sites", "days"), rows, 5)

    @property
    def _given(self) -> list[Grade]:
        return [g for g in self.grades if g.pair.dataset == self.lead and not g.withheld]

    @property
    def status(self) -> str:
        """The headline's colour, as a class of the page."""
        if not self._given:
            return "not_applicable"
        if any(g.span[1] == FAILED for g in self._given):
            return "fail"
        return "unverified" if any(g.span[0] == FAILED for g in self._given) else "pass"

    @property
    def headline(self) -> str:
        if not self.summary.protocol.requirements:
            return "The protocol states no requirement."
        if not (given := self._given):
            return f"{self.lead} cannot be graded."
        met = sum(g.span[0] != FAILED for g in given)
        missed = sum(g.span[1] == FAILED for g in given)
        if met + missed == 0:
            return f"These data cannot tell whether {self.lead} meets its requirements."
        headline = f"{self.lead} meets {_counted(met, 'requirement')} and misses {missed}."
        undecided = len(given) - met - missed
        return f"{headline} The data cannot decide {undecided} more." if undecided else headline

    def sentences(self) -> Iterator[str]:
        """What a reader needs to know of the first data set, by reference."""
        own = [c for c in self.summary.comparisons if c.pair.dataset == self.lead]
        related = [c.pair.reference for c in own if c.pair.reference in c.pair.related]
        keys = self.summary.correlations
        for c in (c for c in own if c.pair.reference not in related):
            estimates = [self.summary.estimate(c, key) for key in keys]
            if not (sites := estimates[0].sites):
                yield f"Against {c.pair.reference}, no location has a score."
                continue
            scores = [
                f"{self.summary.label(key)} is {with_interval(estimate, key)}"
                for key, estimate in zip(keys, estimates, strict=True)
                if estimate.sites
            ]
            average, where = self.summary.protocol.average, _counted(sites, "site")
            opening = f"Against {c.pair.reference}, at {where}, the {average} {_listed(scores)}."
            yield " ".join([opening, *self._on_grades(c.pair), *self._on_rivals(c.pair, keys[0])])
        if related:
            yield (
                f"{self.lead} is not independent of {_listed(related)}, "
                "so agreement there proves little, and is kept out of the verdict."
            )

    def _on_grades(self, pair: Pair) -> Iterator[str]:
        for g in (g for g in self.grades if g.pair == pair):
            label = self.summary.label(g.key).partition(",")[0]
            if g.withheld:
                yield f"{label} gets no grade: {g.withheld}."
            else:
                reached = "misses the threshold" if g.grade == FAILED else f"is graded {g.grade}"
                is_stated = g.key.metric == "pearson_r"
                value = "" if is_stated else f", at {number(g.estimate.value, g.key)},"
                yield f"{label}{value} {reached}{f', but {g.doubt}' if g.doubt else ''}."

    def _on_rivals(self, pair: Pair, key: Key) -> Iterator[str]:
        duels = [d for d in self.duels if (d.pair, d.key) == (pair, key) and d.is_independent]
        wording = {BETTER: "better than", WORSE: "worse than", UNDECIDED: "cannot be told from"}
        parts = []
        for outcome, words in wording.items():
            if rivals := [d.rival for d in duels if d.outcome == outcome]:
                verb = "" if outcome == UNDECIDED else "is "
                parts.append(f"{verb}{words} {_listed(rivals)}")
        if parts:
            yield f"On common days its R {'; it '.join(parts)}."


def _listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
