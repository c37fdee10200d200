"""The root-zone schemes against Hawaii's stations, by the H14 protocol: docs/retrievals.md.

    python -m benchmarks.root_zone DATA

DATA holds the folders `hawaii` and `profiles`. The variants ask why assimilation gains nothing;
no constant is chosen by them.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import factory

ASCAT = "hawaii/ASCAT/ASCAT_H119/data/0165.nc"
METRE = "layers:{sm:0.07,layer_2:0.21,layer_3:0.72}"
SCORES = {
    ("raw", "pearson_r"): "R",
    ("moving_anomaly", "pearson_r"): "R of anomalies",
    ("raw", "rmsd_volumetric"): "RMSD",
}


def exponential_filter(data: Path, out: Path) -> Path:
    """A build with the shipped root zone of ASCAT alone, warmed up for a year."""
    return factory.build(
        *("recipe=hawaii", f"data={data}/hawaii", f"out={out}", "workers=1", "daily_files=[]"),
        *("region=[-155.75,19.75,-155.25,20]", "product@products.rz=root_zone"),
        "periods.active=[{from:2014-01-01,to:2018-12-31,use:[ascat]}]",
        *("products.rz.record=active", "products.rz.quantity=saturation"),
    )


def run(stations: Path, out: Path, *settings: str) -> xr.Dataset:
    fixed = "retrieval=rootzone", "retrieval.members=0", f"out={out}"
    return xr.load_dataset(factory.retrieve(stations, *fixed, *settings))


def top_probe(station: Path) -> "pd.Series[float]":
    """The good readings at the uppermost depth, of whichever probe was there."""
    files = sorted(station.glob("*_sm_*.stm"))
    top = files[0].name.split("_sm_")[1].split("_")[0]
    readings = pd.concat(factory.extract(file)["sm"] for file in files if f"_sm_{top}" in file.name)
    return readings.dropna().groupby(level=0).mean().tz_localize(None)


def diagnose(data: Path, stations: Path, assimilated: xr.Dataset, scratch: Path) -> pd.DataFrame:
    """Each station's innovations and ASCAT's skill there. Writes two stand-ins for ASCAT.

    `seasonal.csv` is ASCAT with the open loop's mean and spread in each calendar month, and
    `probe.csv` the station's own top probe at ASCAT's times.
    """
    open_loop, rows, seasonal, probes = xr.load_dataset(scratch / "open_loop.nc"), {}, [], []
    for at in np.flatnonzero(assimilated["innovation"].count("time") > 0):
        place = {key: assimilated[key][at].item() for key in ("lat", "lon")}
        folder = next(
            file.parent
            for file in stations.rglob("*_p_*.stm")
            if f" {place['lat']:.5f} " in file.read_text()[:200]
        )
        found = factory.extract(data / ASCAT, *(f"{key}={v}" for key, v in place.items()))
        ascat = found["sm"].dropna().tz_localize(None)
        model = open_loop["swi1"][at].to_series().rename_axis("time")
        ascat = ascat[model.index[0] : model.index[-1]]
        probe = top_probe(folder)
        own = pd.DataFrame(
            {
                "ascat": ascat,
                "model": np.interp(
                    ascat.index.to_julian_date(), model.index.to_julian_date(), model
                ),
                "probe": probe.reindex(ascat.index, method="nearest", tolerance="1h"),
            }
        ).rename_axis("time")
        month = own.groupby(own.index.month)
        mean, spread = month.transform("mean"), month.transform("std")
        matched = mean["model"] + (own["ascat"] - mean["ascat"]) * spread["model"] / spread["ascat"]
        seasonal.append(pd.DataFrame({**place, "sm": (matched / 200).clip(0)}))  # any unit will do
        probes.append(pd.DataFrame({**place, "sm": own["probe"].dropna()}))
        innovation, r = assimilated["innovation"][at].to_series(), own.dropna().corr()
        inverse = np.linalg.inv(r)
        rows[folder.name] = {
            "R of ASCAT": r.loc["ascat", "probe"],
            "the same, given the open loop": -inverse[0, 2]
            / np.sqrt(inverse[0, 0] * inverse[2, 2]),
            "innovations' autocorrelation": innovation.autocorr(),
        }
    pd.concat(seasonal).to_csv(scratch / "seasonal.csv")
    pd.concat(probes).to_csv(scratch / "probe.csv")
    return pd.DataFrame(rows).T


def grade(data: Path, stations: Path, build: Path, scratch: Path, metre: bool) -> pd.DataFrame:
    """The scores of the build's filter and of each run in `scratch`, by record and station."""
    runs = sorted(scratch.glob("*.nc"))
    folder = factory.validate(
        *("recipe=hawaii", f"data={data}", f"out={scratch}", f"validation.build={build}"),
        *("workers=1", f"validation={'h14_root_zone' if metre else 'h14'}"),
        *("validation.significance=null", "validation.seasons=[all]"),
        f"validation.period={{from:{'2015' if metre else '2017'}-01-01,to:2018-12-31}}",
        f"validation.evaluate=[RZSM,{','.join(path.stem for path in runs)}]",
        f"validation.datasets.ismn.files='{stations}/**/*_sm_*.stm'",
        *(() if metre else ["validation.datasets.RZSM={variables:{sm:{name:rzsm_1}}}"]),
        *(
            f"validation.datasets.{path.stem}="
            f"{{sensor:rootzone,files:'{path}',radius_km:0.1{f',{METRE}' if metre else ''}}}"
            for path in runs
        ),
    )
    table = pd.read_csv(folder / "metrics.csv").query("status == 'ok'")
    table["station"] = table["location"].str.split("/").str[1]
    table["score"] = [SCORES.get(key) for key in zip(table["series"], table["metric"], strict=True)]
    return table.dropna(subset="score")


def study(data: Path, stations: Path, build: Path, scratch: Path, metre: bool) -> None:
    scratch.mkdir()
    ascat = f"retrieval.observations={data / ASCAT}"
    run(stations, scratch / "open_loop.nc")
    assimilated = run(stations, scratch / "assimilation.nc", ascat)
    skill = diagnose(data, stations, assimilated, scratch)
    for name, settings in {
        "open_loop_with_dry_gaps": ["retrieval.missing_rain=zero"],
        "assimilation_with_dry_gaps": [ascat, "retrieval.missing_rain=zero"],
        "half_the_background_error": [ascat, "retrieval.background_error=0.005"],
        "twice_the_background_error": [ascat, "retrieval.background_error=0.02"],
        "no_limit_on_innovations": [ascat, "retrieval.max_innovation=1"],
        "matched_by_month": [f"retrieval.observations={scratch}/seasonal.csv"],
        "the_probe_for_ascat": [f"retrieval.observations={scratch}/probe.csv"],
    }.items():
        run(stations, scratch / f"{name}.nc", *settings)
    table = grade(data, stations, build, scratch, metre)
    table = table[table["station"].isin(skill.index)]
    # The runs have every day, so equal counts mean the same days.
    days = table.query("score == 'R'").pivot(index="dataset", columns="station", values="n")
    if (days.nunique(dropna=False) > 1).any():
        raise SystemExit(f"The records do not share their days:\n{days}")
    scores = table.pivot(index=["score", "dataset"], columns="station", values="value")
    print(f"\n{'The top metre' if metre else 'The top layer'}, days: {days.iloc[0].to_dict()}")
    print(scores.assign(mean=scores.mean(axis=1)).round(3).to_string())
    print(skill.round(2).to_string())


def main(data: Path, scratch: Path) -> None:
    build = exponential_filter(data, scratch / "build")
    study(data, data / "profiles", build, scratch / "metre", metre=True)
    study(data, data / "hawaii/ISMN", build, scratch / "top", metre=False)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(sys.argv[1]).resolve(), Path(temporary))
