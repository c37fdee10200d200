"""Change detection on real ASCAT beam triplets: one point in Kansas, 2007 to 2013."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import factory
from factory.methods.retrieval.flags import RetrievalAdvisory, Withheld
from factory.workflow import retrieving
from tests.retrieval.test_warp import retrieved
from tests.support import real

TABLE = "kansas/2011528.csv"
PLACED = (
    "retrieval=warp_table",
    "retrieval.inputs.latitude=38.202",
    "retrieval.inputs.longitude=-99.316",
)


@pytest.fixture(scope="module")
def beams():
    table = pd.read_csv(real(TABLE), index_col=0, parse_dates=True)
    return table.tz_localize(None).rename_axis("time")


@pytest.fixture(scope="module")
def kansas(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kansas")
    return retrieved(folder, real(TABLE), *PLACED), folder / "out.nc"


def of_table(folder, table, *overrides):
    table.to_csv(folder / "beams.csv")
    return retrieved(folder, folder / "beams.csv", *PLACED, *overrides)


def station():
    rows = [line.split() for line in next(real("kansas").glob("*.stm")).read_text().splitlines()]
    time = pd.to_datetime([f"{row[0]} {row[1]}" for row in rows[1:]])
    return pd.DataFrame([(float(row[2]), row[3]) for row in rows[1:]], time, ["sm", "flag"])


def test_it_beats_one_constant_slope(kansas, beams, report):
    sigma, angle = (beams[[q + b for b in "fma"]].to_numpy() for q in ("sig", "inc"))
    gldas = pd.read_csv(real("kansas/GLDAS_737602.csv"), index_col=0, parse_dates=True).iloc[:, 0]
    table = pd.DataFrame(
        {"ours": kansas[0]["sm"].values, "naive": (sigma + 0.12 * (angle - 40)).mean(axis=1)},
        beams.index,
    )
    probe = station().query("flag == 'U'")["sm"]
    for name, reference in (("GLDAS", gldas), ("the station", probe)):
        matched = reference.reindex(table.index, method="nearest", tolerance="90min")
        both = table.assign(reference=matched.to_numpy()).dropna()
        series = {
            "all year": both,
            "March to November": both[both.index.month.isin(range(3, 12))],
            "anomalies": both - both.rolling("35D", center=True).mean(),
        }
        for label, own in series.items():
            ours, naive, _ = own.corr()["reference"]
            report(f"Kansas, {name}, {label}: R {ours:.2f}, naive {naive:.2f}, n {len(own)}")
            assert ours > naive


def test_the_file_is_placed_by_the_user_and_conforms(kansas):
    found, path = kansas
    assert (found["lat"].item(), found["lon"].item()) == (38.202, -99.316)
    assert set(factory.check(path).statuses.values()) == {"pass", "not_applicable"}


def test_the_slope_flattens_when_the_crops_stand(kansas):
    slope = kansas[0]["slope"].values[0]
    assert slope[135:275].min() > slope[np.r_[:60, 335:366]].max() + 0.05


def test_seasonal_beam_noise_foretells_other_years(tmp_path, beams, report):
    fitted = of_table(tmp_path, beams[beams.index.year % 2 == 1])
    other = beams[beams.index.year % 2 == 0]
    noise = (other["sigf"] - other["siga"]) / np.sqrt(2)
    stated = {
        "seasonal": fitted["daily_esd"].values[0, other.index.day_of_year - 1],
        "constant": fitted["esd"].item(),
    }
    ratio = {key: (noise / sd).groupby(other.index.month).std() for key, sd in stated.items()}
    for key, months in ratio.items():
        report(f"Kansas, {key} beam noise: {months.min():.2f} to {months.max():.2f} of the stated")
    assert abs(np.log(ratio["seasonal"])).max() < abs(np.log(ratio["constant"])).max()


def test_seasonal_noise_changes_no_value_and_older_parameters_still_serve(kansas, tmp_path):
    constant = retrieved(tmp_path, real(TABLE), *PLACED, "retrieval.seasonal_noise=false")
    np.testing.assert_array_equal(constant["sm"], kansas[0]["sm"])
    assert (constant["daily_esd"] == constant["esd"]).all()
    constant.drop_vars("daily_esd").to_netcdf(tmp_path / "older.nc")
    names = [
        f"retrieval.inputs.{role}_{beam}.name={column}{beam[0]}"
        for role, column in (("sigma", "sig"), ("angle", "inc"))
        for beam in ("fore", "mid", "aft")
    ]
    orbit = retrieved(
        *(tmp_path, real(TABLE), "retrieval=warp_orbit", *PLACED[1:], *names),
        *("retrieval.inputs.direction.name=dir", "retrieval.inputs.side.name=swath"),
        *(f"retrieval.parameters={tmp_path}/older.nc", "retrieval.min_neighbours=1"),
        name="orbit.nc",
    )
    valid = constant["flag"].values == 0
    for name in ("sm", "sm_uncertainty"):
        np.testing.assert_allclose(orbit[name][valid], constant[name][valid], atol=1e-3)


def test_frost_reads_as_dry_and_the_user_is_told(tmp_path, beams, report):
    written = retrieving.retrieve(
        real(TABLE), ["retrieval=warp_table", f"out={tmp_path}/a.nc"], None
    )
    said, found = "\n".join(written.summary()), xr.load_dataset(written.path)
    assert "Frost is not ruled out for 2,453 values" in said and "0 N 0 E" in said
    assert np.array_equal(
        found["advisory"] & RetrievalAdvisory.FROST_NOT_RULED_OUT > 0, found["flag"] == 0
    )
    sm = pd.Series(found["sm"].values, beams.index)["2009-01":"2009-03"]
    flag = station()["flag"].reindex(sm.index, method="nearest")
    thawed, frozen = sm.groupby(flag.str.contains("D0[123]")).mean()
    report(f"Kansas, January to March 2009: {frozen:.0f} points in frost, {thawed:.0f} without")
    assert frozen < thawed


def test_temperature_comes_from_the_nearest_series_of_another_file(tmp_path, beams):
    time = pd.date_range("2009-01-01", "2009-12-31", freq="D")
    near = pd.DataFrame(
        {"time": time, "lat": 38.3, "lon": -99.3, "t (degC)": time.day_of_year / 10}
    )
    pd.concat([near.assign(lat=38.5, **{"t (degC)": -9}), near]).to_csv(
        tmp_path / "t.csv", index=False
    )
    given = f"data={tmp_path}", "retrieval.inputs.temperature={name:t,file:t.csv}"
    found = retrieved(tmp_path, real(TABLE), *PLACED, *given)
    day = beams.index.round("D")
    expected = np.where(day.year == 2009, 273.15 + day.day_of_year / 10, np.nan)
    np.testing.assert_allclose(found["temperature"], expected, atol=1e-4)
    warned = found["advisory"].values & RetrievalAdvisory.FROST_NOT_RULED_OUT > 0
    assert not warned[expected > 277].any() and warned[day.year == 2010].all()
    with pytest.raises(factory.InputError, match=r"t\.csv: it has no temperature within 50 km"):
        retrieved(tmp_path, real(TABLE), "retrieval=warp_table", *given)


def test_a_pass_without_a_direction_gets_no_value(tmp_path, beams):
    words = beams["dir"].map({"A": "Ascending", "D": "descending"}).to_numpy(copy=True)
    words[5] = ""
    flag = of_table(tmp_path, beams.assign(dir=words))["flag"].values
    assert np.flatnonzero(flag & Withheld.BAD_INPUT).tolist() == [5]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"dir": "north"}, "dir holds 'north'. A direction is 0 or 1"),
        ({"swath": lambda table: table["swath"] + 1}, "swath holds 1, 2. A side is 0 or 1"),
        ({"lat": lambda table: table["swath"]}, "several locations"),
    ],
)
def test_codes_and_places_that_allow_two_readings_are_refused(tmp_path, beams, change, words):
    with pytest.raises(factory.InputError, match=words):
        of_table(tmp_path, beams.assign(**change))
