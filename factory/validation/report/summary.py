"""The scores over all locations, as tables of text for the page and the terminal."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from factory.core.arrays import Array, Float64
from factory.core.grid import Grid
from factory.spec.validation import Grades, Validation
from factory.validation.results import MEANINGS, Column, Key, Status
from factory.validation.run import Comparison

LABELS = {
    "pearson_r": "R",
    "spearman_r": "Spearman",
    "bias": "bias",
    "mae": "MAE",
    "ubrmsd": "ubRMSD",
    "rmsd": "RMSD",
    "rmsd_volumetric": "RMSD, m3/m3",
    "tc_snr_db": "SNR, dB",
    "transfer_bias": "transfer bias",
    "r_metric_filter": "R-metric, filter",
    "r_metric_smoother": "R-metric, smoother",
}
_SHOWN = ("pearson_r", "bias", "ubrmsd", "rmsd", "rmsd_volumetric", "tc_snr_db")
_INDIRECT = ("transfer", "r_metric")
_LEVELS = ("threshold", "target", "optimal")
FAILED = "not met"


@dataclass(frozen=True)
class ReportTable:
    """A table of the report. The first `labels` columns are text, and the others numbers."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 2


@dataclass(frozen=True)
class Summary:
    """The scores of all comparisons, averaged over their locations."""

    protocol: Validation
    comparisons: Sequence[Comparison]
    grid: Grid

    @property
    def warnings(self) -> list[str]:
        """The files that were skipped, and the notes on how others were read."""
        return sorted({text for own in self.comparisons for text in own.outcome.warnings})

    def key(self, metric: str, series: str | None = None, season: str | None = None) -> Key:
        """A metric's key, by default in the series and season that are graded."""
        return Key(series or self.protocol.series[0], season or self.protocol.seasons[0], metric)

    def values(self, comparison: Comparison, key: Key) -> Float64:
        column = comparison.outcome.columns.get(key)
        return column.counted if column else np.full(comparison.sites.lat.size, np.nan)

    def scored(self, comparison: Comparison) -> int:
        return int(np.isfinite(self.values(comparison, self.key("pearson_r"))).sum())

    def _average(self, values: Array) -> float:
        values = values[np.isfinite(values)]
        return float(getattr(np, self.protocol.average)(values)) if values.size else np.nan

    def _cell(self, comparison: Comparison, key: Key, among: Array | slice = slice(None)) -> str:
        value = self._average(self.values(comparison, key)[among])
        digits = 1 if key.metric == "tc_snr_db" or abs(value) >= 10 else 3
        return f"{value:.{digits}f}" if np.isfinite(value) else "-"

    def verdict(self) -> ReportTable:
        rows = []
        for comparison in self.comparisons:
            for metric, grades in self.protocol.requirements.items():
                values = self.values(comparison, key := self.key(metric))
                if (values := values[np.isfinite(values)]).size:
                    met = _meets(np.array([self._average(values)]), grades).sum()
                    shares = (f"{share:.0%}" for share in _meets(values, grades).mean(axis=0))
                    names = *_names(comparison), LABELS[metric], (FAILED, *_LEVELS)[met]
                    rows.append((*names, self._cell(comparison, key), f"{values.size:,}", *shares))
        header = "data set", "reference", "score", "grade", self.protocol.average, "locations"
        return ReportTable("Verdict", (*header, *(f"at {level}" for level in _LEVELS)), rows, 4)

    def _metrics(self) -> list[str]:
        found = {key for comparison in self.comparisons for key in comparison.outcome.columns}
        return [metric for metric in _SHOWN if self.key(metric) in found]

    def overall(self) -> ReportTable:
        metrics, rows = self._metrics(), []
        for c in self.comparisons:
            cells = (self._cell(c, self.key(metric)) for metric in metrics)
            rows.append((*_names(c), f"{self.scored(c):,} of {c.sites.lat.size:,}", *cells))
        header = "data set", "reference", "locations", *(LABELS[m] for m in metrics)
        return ReportTable(f"Scores, as the {self.protocol.average} of the locations", header, rows)

    def details(self) -> Iterator[ReportTable]:
        """Tables by network and by season, the H14 report's tables 6 to 9 among them."""
        anomalies = [kind for kind in self.protocol.series[1:] if kind != "raw"]
        scores = {LABELS[m]: self.key(m) for m in self._metrics()}
        correlations = {f"R, {k.replace('_', ' ')}": self.key("pearson_r", k) for k in anomalies}
        for title, keys in (("Scores", scores), ("Correlation of anomalies", correlations)):
            if keys:
                yield self._by(f"{title} by network", "network", keys)
                yield self._by(f"{title} by season", "season", keys)
        every = (key for comparison in self.comparisons for key in comparison.outcome.columns)
        indirect = {LABELS[k.metric]: k for k in every if k.metric.startswith(_INDIRECT)}
        rows = []
        for comparison in self.comparisons:
            cells = [self._cell(comparison, key) for key in indirect.values()]
            if set(cells) - {"-"}:
                rows.append((*_names(comparison), *cells))
        yield ReportTable("Without coincident samples", ("data set", "reference", *indirect), rows)

    def _by(self, title: str, what: str, keys: dict[str, Key]) -> ReportTable:
        rows = []
        for comparison in self.comparisons:
            networks, seasons = comparison.sites.network, self.protocol.seasons
            if what == "season":
                groups = [(season, season, np.ones(networks.size, bool)) for season in seasons]
            else:
                groups = [(n, seasons[0], networks == n) for n in np.unique(networks) if n]
            for name, season, among in groups:
                own = [key._replace(season=season) for key in keys.values()]
                count = np.isfinite(self.values(comparison, own[0])[among]).sum()
                cells = (self._cell(comparison, key, among) for key in own)
                if count:
                    rows.append((*_names(comparison), str(name), f"{count:,}", *cells))
        return ReportTable(title, ("data set", "reference", what, "locations", *keys), rows, 3)

    def stability(self) -> Iterator[ReportTable]:
        if (how := self.protocol.stability) is None:
            return
        sizes, drifts, trends, breaks = [], [], [], []
        for c in (c for c in self.comparisons if c.pair.reference == self.protocol.model):
            sizes += self._trend_rows(c)
            drifts += self._drift_rows(c, how.drift_per_decade)
            metrics = "trend", "trend_p", "trend_preserved"
            slope, p, kept = (self.values(c, Key("raw", "all", metric)) for metric in metrics)
            found = (f"{np.sum((p < how.significance) & (s * slope > 0)):,}" for s in (1, -1))
            shares = (self._median_share(c, m) for m in ("trend_share", "trend_kept_by_scaling"))
            trends.append((c.pair.dataset, _known(p), *found, *shares, _share(kept, kept > 0)))
            for key in (key for key in c.outcome.columns if key.metric == "break_shift"):
                mean_p = self.values(c, key._replace(metric="break_mean_p"))
                variance_p = self.values(c, key._replace(metric="break_variance_p"))
                shares = (_share(p, p < how.significance) for p in (mean_p, variance_p))
                breaks.append((c.pair.dataset, key.season, _known(mean_p), *shares))
        interval = f"{1 - how.significance:.0%} interval"
        title = "Trends for a decade, in each data set's units; medians of the locations"
        yield ReportTable(title, ("data set", "trend of", "years", "trend", interval), sizes)
        counted = "data set", "locations", "wetting", "drying"
        judged = "share of the model's", "left by scaling", "preserved"
        yield ReportTable("Significant trends", (*counted, *judged), trends, 1)
        levels = [f"at {level}" for level in _LEVELS]
        title = f"Drift against {self.protocol.model} for a decade; graded by its median size"
        yield ReportTable(title, ("data set", "grade", "drift", interval, "size", *levels), drifts)
        header = "data set", "change", "locations", "in the mean", "in the variance"
        yield ReportTable(f"Breaks; {how.significance:.0%} would be false alarms", header, breaks)

    def _trend_rows(self, comparison: Comparison) -> Iterator[tuple[str, ...]]:
        name, model = _names(comparison)
        for metric, subject in (("trend", "the data set"), ("reference_trend", model)):
            column = comparison.outcome.columns.get(Key("raw", "all", metric))
            if column and (scored := column.status == Status.OK).any():
                yield name, subject, f"{np.median(column.count[scored]):.0f}", *_per_decade(column)

    def _drift_rows(
        self, comparison: Comparison, grades: Grades | None
    ) -> Iterator[tuple[str, ...]]:
        column = comparison.outcome.columns.get(Key("raw", "all", "drift"))
        if not column or not (scored := column.status == Status.OK).any():
            return
        sizes, grade, shares = abs(10 * column.counted[scored]), "-", ["-"] * len(_LEVELS)
        if grades and comparison.pair.is_volumetric:
            grade = (FAILED, *_LEVELS)[_meets(np.median(sizes, keepdims=True), grades).sum()]
            shares = [f"{share:.0%}" for share in _meets(sizes, grades).mean(axis=0)]
        size = f"{np.median(sizes):.4f}"
        yield comparison.pair.dataset, grade, *_per_decade(column), size, *shares

    def _median_share(self, comparison: Comparison, metric: str) -> str:
        shares = self.values(comparison, Key("raw", "all", metric))
        return f"{np.nanmedian(shares):.0%}" if np.isfinite(shares).any() else "-"

    def funnel(self, comparison: Comparison) -> ReportTable:
        """A table of how many locations and samples each filter removed."""
        column, pair = comparison.outcome.columns.get(self.key("pearson_r")), comparison.pair
        statuses = Counter(column.status.tolist() if column else ())
        elsewhere = "beyond the recipe's region, or empty at sea"
        counts = [("locations", elsewhere, comparison.elsewhere)]
        counts += [("locations", MEANINGS[s], statuses[s]) for s in (*list(Status)[1:], Status.OK)]
        for side in ("dataset", "reference"):
            fates = [(f, n) for (of, f), n in comparison.outcome.funnel.items() if of == side]
            fates.sort(key=lambda fate: fate[0] in ("matched", "valid"))
            counts += [(f"samples of {getattr(pair, side)}", *fate) for fate in fates]
        rows = [(what, fate, f"{count:,}") for what, fate, count in counts if count]
        title = f"{pair.dataset} against {pair.reference}"
        return ReportTable(title, ("", "outcome", "number"), rows)


def _names(comparison: Comparison) -> tuple[str, str]:
    return comparison.pair.dataset, comparison.pair.reference


def _meets(values: Array, grades: Grades) -> Array:
    """(values, levels)."""
    levels = np.array([getattr(grades, level) for level in _LEVELS])
    return np.asarray((values[:, None] - levels) * (grades.optimal - grades.threshold) >= 0)


def _per_decade(yearly: Column) -> tuple[str, str]:
    """The median slope, and the median bounds of its interval."""
    slope, lower, upper = 10 * np.median(yearly.numbers[:, yearly.status == Status.OK], axis=1)
    return f"{slope:+.4f}", f"{lower:+.4f} to {upper:+.4f}"


def _known(values: Array) -> str:
    return f"{np.isfinite(values).sum():,}"


def _share(values: Array, holds: Array) -> str:
    known = np.isfinite(values)
    return f"{holds[known].mean():.0%}" if known.any() else "-"
