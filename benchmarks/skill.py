"""What each choice adds to the Hawaii record, against the stations: the tables of docs/results.md.

    python -m benchmarks.skill DATA

DATA holds the folders `hawaii` and, for the official v07.1, `official`.
"""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import factory
from factory.core.arrays import Float64

DAYS = pd.date_range("2017-01-01", "2018-12-31")
BLOCK_DAYS, RESAMPLES, ANOMALY_DAYS = 30, 1000, 35

_SCALINGS = ("scaling.smos", "scaling.passive", "scaling.active", "merging.scaling")
_NEAREST_VALID = "resampling.method=nearest_valid"
WITHOUT = {
    "footprints": ["resampling.method=nearest"],
    "the screen": ["sensors.smap.screen=[]"],
    "every pass": ["resampling.passes=nearest", "sensors.smap.keep.overpass=descending"],
    "ties and tails": [
        f"{key}.{own}" for key in _SCALINGS for own in ("ties=lowest", "tails=extremes")
    ],
}


def variants() -> Iterator[tuple[str, list[str]]]:
    """Each variant of `recipe=hawaii` with its overrides."""

    def with_only(item: str) -> list[str]:
        return [text for name, texts in WITHOUT.items() if name != item for text in texts]

    yield "none of the four", with_only("")
    for item in WITHOUT:
        yield f"only {item}", with_only(item)
    yield "only the nearest valid location", [*with_only("footprints"), _NEAREST_VALID]
    yield "all four, as shipped", []


def stations(data: Path) -> tuple[Float64, Float64]:
    """The positions and values of the series south of 20 N: flag G, within an hour of 00:00."""
    places, values = [], []
    for path in sorted((data / "hawaii/ISMN").rglob("*_sm_*.stm")):
        table = pd.read_csv(path, sep=r"\s+", header=None, usecols=[0, 1, 7, 8, 12, 13])
        if table[7][0] < 20:
            good = table[table[13] == "G"]
            readings = pd.Series(good[12].to_numpy(), pd.to_datetime(good[0] + " " + good[1]))
            values.append(readings.reindex(DAYS, method="nearest", tolerance=pd.Timedelta("1h")))
            places.append((table[7][0], table[8][0]))
    return np.array(places), np.array(values)


def at_places(cell: Path, places: Float64) -> Float64:
    """A record's daily values in the pixel that holds each place, from its time-series file."""
    with xr.open_dataset(cell) as file:
        centres = np.column_stack([file["lat"], file["lon"]])
        apart = abs(centres - places[:, None]).max(axis=-1)
        sm = file["sm"].reindex(time=DAYS).values[apart.argmin(axis=1)]
    return np.where((apart.min(axis=1, keepdims=True) <= 0.125) & (sm >= 0), sm, np.nan)


def anomalies(values: Float64) -> Float64:
    """The departures from the centred mean of 35 days, which must hold five values."""
    usual = pd.DataFrame(values.T).rolling(ANOMALY_DAYS, center=True, min_periods=5).mean()
    return np.asarray(values - usual.to_numpy().T)


def mean_r(record: Float64, truth: Float64) -> Float64:
    """The mean Pearson R over the series: first as it is, then for each resample of the days.

    Whole blocks of days are drawn, the same for all series, as they share their weather.
    """
    n_blocks = -(-DAYS.size // BLOCK_DAYS)
    starts = np.random.default_rng(0).integers(DAYS.size, size=(RESAMPLES, n_blocks, 1))
    drawn = (starts + np.arange(BLOCK_DAYS)).reshape(RESAMPLES, -1)[:, : DAYS.size] % DAYS.size
    days = np.vstack([np.arange(DAYS.size), drawn])
    both = np.isfinite(record + truth)
    x, y = (np.where(both, own, np.nan)[both.any(axis=1)][:, days] for own in (record, truth))
    x, y = (own - np.nanmean(own, axis=-1, keepdims=True) for own in (x, y))
    r = np.nansum(x * y, -1) / np.sqrt(np.nansum(x * x, -1) * np.nansum(y * y, -1))
    return np.asarray(r.mean(axis=0))


def scores(record: Float64, truth: Float64) -> Float64:
    """R and the R of anomalies, as (2, 1 + resamples)."""
    truth = np.where(np.isfinite(record), truth, np.nan)
    record = np.where(np.isfinite(truth), record, np.nan)
    return np.array([mean_r(record, truth), mean_r(anomalies(record), anomalies(truth))])


def row(name: str, figures: Float64, record: Float64, truth: Float64) -> str:
    """A row of a table, with 95 % intervals."""
    low, high = np.percentile(figures[:, 1:], [2.5, 97.5], axis=1)
    cells = (
        f"{r:.3f} ({a:.2f} to {b:.2f})" for r, a, b in zip(figures[:, 0], low, high, strict=True)
    )
    return (
        f"| {name} | {' | '.join(cells)} | {np.isfinite(record + truth).sum(axis=1).mean():.0f} |"
    )


def compare(name: str, other: Float64, ours: Float64, truth: Float64) -> None:
    """Print the rows of another record, of ours and of their difference, on their common days."""
    common = np.where(np.isfinite(ours + other), truth, np.nan)
    theirs, own = scores(other, common), scores(ours, common)
    print(row(name, theirs, other, common))
    print(row("COMBINED", own, ours, common))
    print(row("the difference", own - theirs, ours, common))


def model_free(data: Path, out: Path, places: Float64, truth: Float64) -> None:
    """`hawaii_modelfree` beside the official record of that kind: at the stations, and by pixel."""
    official, cell = data / "official/modelfree_v09.2/0165.nc", out / "timeseries/COMBINED/0165.nc"
    with xr.open_dataset(official) as file:
        pixels = np.column_stack([file["lat"], file["lon"]])
    with_model = at_places(cell, pixels)
    build(data, out, "recipe=hawaii_modelfree")
    compare("official MODELFREE", at_places(official, places), at_places(cell, places), truth)
    by_pixel = zip(at_places(official, pixels), at_places(cell, pixels), with_model, strict=True)
    for pixel, series in zip(pixels, by_pixel, strict=True):
        table = pd.DataFrame(np.transpose(series), columns=["official", "model-free", "hawaii"])
        if len(table := table.dropna()):
            figures = {"mean": table.mean(), "sd": table.std(), "R": table.corr()["official"]}
            print(f"\nAt {pixel}, on {len(table)} days:\n{pd.DataFrame(figures).round(3)}")


def build(data: Path, out: Path, *overrides: str) -> None:
    factory.build(f"data={data / 'hawaii'}", f"out={out}", "daily_files=[]", "sample=1", *overrides)


def main(data: Path, out: Path) -> None:
    places, truth = stations(data)
    for name, overrides in variants():
        build(data, out, "recipe=hawaii", "product@products.filled=gap_filled", *overrides)
        ours = at_places(out / "timeseries/COMBINED/0165.nc", places)
        print(row(name, scores(ours, truth), ours, truth), flush=True)
    filled = at_places(out / "timeseries/COMBINED-GAPFILLED/0165.nc", places)
    print(row("and with its gaps filled", scores(filled, truth), filled, truth))
    others = {
        "our ACTIVE": out / "timeseries/ACTIVE/0165.nc",
        "our PASSIVE": out / "timeseries/PASSIVE/0165.nc",
        "our COMBINED-GAPFILLED": out / "timeseries/COMBINED-GAPFILLED/0165.nc",
        "official v07.1": data / "official/v07.1/0165.nc",
        "official v08.1": data / "hawaii/ESA_CCI_SM_combined/ESA_CCI_SM_C_V08_1/0165.nc",
    }
    print("\nOn the days that each has in common with COMBINED:")
    for name, path in others.items():
        compare(name, at_places(path, places), ours, truth)
    print("\nWithout a model:")
    model_free(data, out, places, truth)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(sys.argv[1]).resolve(), Path(folder, "out"))
