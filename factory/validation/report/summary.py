"""The scores over all sites, as tables of text for the page and the terminal."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from factory.core.arrays import Array, Float64
from factory.core.grid import Grid
from factory.methods import site_averages
from factory.methods.site_averages import Estimate
from factory.spec.validation import Validation
from factory.validation.results import MEANINGS, Key, Status, headline_keys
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


@dataclass(frozen=True)
class ReportTable:
    """A table of the report. The first `labels` columns are text, and the others numbers."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 2
    note: str = ""


@dataclass(frozen=True)
class Summary:
    """The scores of all comparisons, averaged over their independent sites."""

    protocol: Validation
    comparisons: Sequence[Comparison]
    grid: Grid

    @property
    def warnings(self) -> list[str]:
        """The files that were skipped, and the notes on how others were read."""
        return sorted({text for own in self.comparisons for text in own.outcome.warnings})

    @property
    def correlations(self) -> list[Key]:
        """R, and the R of anomalies if the protocol has any."""
        return [key for key in headline_keys(self.protocol) if key.metric == "pearson_r"]

    def key(self, metric: str, series: str | None = None, season: str | None = None) -> Key:
        """A metric's key, by default in the series and season that are graded."""
        return Key(series or self.protocol.series[0], season or self.protocol.seasons[0], metric)

    def values(self, comparison: Comparison, key: Key) -> Float64:
        column = comparison.outcome.columns.get(key)
        return column.counted if column else np.full(comparison.sites.lat.size, np.nan)

    def scored(self, comparison: Comparison) -> int:
        return int(np.isfinite(self.values(comparison, self.key("pearson_r"))).sum())

    def average(self, scores: Float64, site: Array) -> Estimate:
        """The protocol's average of the locations' scores, with each site counted once."""
        of = site_averages.median if self.protocol.average == "median" else site_averages.mean
        return of(site_averages.site_means(scores, site), self.protocol.intervals.level)

    def estimate(
        self, comparison: Comparison, key: Key, among: Array | slice = slice(None)
    ) -> Estimate:
        return self.average(self.values(comparison, key)[among], comparison.sites.pixel[among])

    def _cell(self, comparison: Comparison, key: Key, among: Array | slice = slice(None)) -> str:
        return with_interval(self.estimate(comparison, key, among), key)

    def label(self, key: Key) -> str:
        is_graded = key.series == self.protocol.series[0]
        return LABELS[key.metric] + ("" if is_graded else " of anomalies")

    def _metrics(self) -> list[str]:
        found = {key for comparison in self.comparisons for key in comparison.outcome.columns}
        return [metric for metric in _SHOWN if self.key(metric) in found]

    def overall(self) -> ReportTable:
        keys, rows = list(dict.fromkeys([*self.correlations, *map(self.key, self._metrics())])), []
        for c in self.comparisons:
            locations = f"{self.scored(c):,} of {c.sites.lat.size:,}"
            sites = f"{self.estimate(c, keys[0]).sites:,}"
            cells = (_marked(self._cell(c, key), c.pair.related_in(key.metric)) for key in keys)
            rows.append((*_names(c), locations, sites, *cells))
        header = "data set", "reference", "locations", "sites", *map(self.label, keys)
        title = f"Scores on each one's own days, as the {self.protocol.average} of the sites"
        note = "* Not independent: one of the records went into another, or they share an input."
        is_marked = any(cell.endswith("*") for row in rows for cell in row[2:])
        return ReportTable(title, header, rows, note=note if is_marked else "")

    def by_advisory(self) -> ReportTable:
        """The correlations of flagged values beside those of the others."""
        rows = []
        for c in self.comparisons:
            found = c.outcome.by_advisory
            subsets = dict.fromkeys(subset for subset, _ in found if subset.flagged)
            for subset, key in product(subsets, self.correlations):
                columns = found[subset, key], found[subset._replace(flagged=False), key]
                flagged, others = (self.average(own.counted, c.sites.pixel) for own in columns)
                if flagged.sites:
                    share = columns[0].count.sum() / sum(own.count.sum() for own in columns)
                    cells = (f"{with_interval(own, key)}, {own.sites}" for own in (flagged, others))
                    names = *_names(c), subset.advisory.replace("_", " "), self.label(key)
                    rows.append((*names, f"{share:.0%}", *cells))
        header = "data set", "reference", "flag", "score", "flagged", "with it, sites"
        return ReportTable("Advisory flags", (*header, "without it, sites"), rows, 4)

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
                count = self.estimate(comparison, own[0], among).sites
                cells = (self._cell(comparison, key, among) for key in own)
                if count:
                    rows.append((*_names(comparison), str(name), f"{count:,}", *cells))
        return ReportTable(title, ("data set", "reference", what, "sites", *keys), rows, 3)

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


def number(value: float, key: Key) -> str:
    """A score with the digits that it deserves."""
    digits = 1 if key.metric == "tc_snr_db" or abs(value) >= 10 else 3
    digits = 2 if key.metric in ("pearson_r", "spearman_r") else digits
    return f"{round(value, digits) + 0:.{digits}f}" if np.isfinite(value) else "-"


def with_interval(estimate: Estimate, key: Key) -> str:
    value, lower, upper = (number(v, key) for v in (estimate.value, estimate.lower, estimate.upper))
    return value if np.isnan(estimate.lower) else f"{value} ({lower} to {upper})"


def _marked(cell: str, related: Sequence[str]) -> str:
    return f"{cell}*" if related and cell != "-" else cell
