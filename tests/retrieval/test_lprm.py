"""LPRM: the worked example, its error, and real SMAP half orbits."""

import netCDF4
import numpy as np
import pytest
import xarray as xr

import factory
from factory.methods.retrieval import lprm
from tests.retrieval.test_warp import retrieved
from tests.support import real, record

EXAMPLE = {
    "tb_6h": 243.095,
    "tb_6v": 273.1,
    "tb_10v": 274,
    "tb_36v": (295 - 44.8) / 0.893,
    "sand": 0.4,
    "clay": 0.2,
    "bulk_density": 1.3,
}
FIELDS = (
    "tb_h_corrected",
    "tb_v_corrected",
    "surface_temperature",
    "boresight_incidence",
    "sand_fraction",
    "clay_fraction",
    "bulk_density",
)


def nodes(*changes):
    rows = [EXAMPLE | {"lat": 10, "lon": 10} | change for change in changes]
    return xr.Dataset({name: ("node", [float(row[name]) for row in rows]) for name in rows[0]})


def smap(path, *names):
    with netCDF4.Dataset(path) as file:
        return [
            file["Soil_Moisture_Retrieval_Data"][n][:].astype(float).filled(np.nan) for n in names
        ]


def recommended(path):
    return np.nan_to_num(smap(path, "retrieval_qual_flag")[0], nan=1).astype(int) & 1 == 0


def test_the_worked_example_forwards_and_backwards(tmp_path):
    surface = lprm.Surface(
        lprm.Band(6.925, 0.05, 0.115, 0.09, 0, 0), *np.array([295, 55, 0.4, 0.2, 1.3])
    )
    assert surface.permittivity(0.25) == pytest.approx(11.5268, abs=1e-4)
    assert surface.emissivity(0.25) == pytest.approx([0.57185, 0.85174], abs=1e-5)
    assert surface.brightness(surface.emissivity(0.25), 0.3) == pytest.approx(
        [243.095, 273.1], abs=1e-3
    )
    found = retrieved(tmp_path, nodes({}), "retrieval=lprm_c", "retrieval.atmosphere=0")
    assert [found[n].item() for n in ("sm", "vod", "sm_uncertainty")] == pytest.approx(
        [0.25, 0.3, 0.03], abs=1e-4
    )


def test_what_cannot_be_retrieved_is_flagged(tmp_path):
    cases = [
        ({"tb_36v": 250}, 1),
        ({"tb_6h": 279, "tb_6v": 281, "tb_10v": 281}, 2),
        ({"tb_6h": 280}, 4),
        ({"tb_10v": 260}, 16),
        *(
            ({name: value}, 32)
            for name, value in [
                ("tb_6h", -5),
                ("tb_6h", 900),
                ("tb_6v", np.nan),
                ("sand", 40),
                ("bulk_density", 3),
            ]
        ),
    ]
    found = retrieved(tmp_path, nodes(*(change for change, _ in cases)), "retrieval=lprm_c")
    assert found["flag"].values.tolist() == [flag for _, flag in cases]
    assert found["sm"].count() == found["sm_uncertainty"].count() == 0


def test_real_half_orbits_agree_with_smap(tmp_path, report):
    differences = []
    for path in real("formats/smap").glob("*.h5"):
        found = retrieved(tmp_path, path, "retrieval=lprm")
        differences += list(
            (found["sm"].values - smap(path, "soil_moisture")[0])[recommended(path)]
        )
    rmsd, solved = np.sqrt(np.nanmean(np.square(differences))), np.isfinite(differences).sum()
    report(f"lprm: RMSD {rmsd:.4f} with SMAP on {solved} of {len(differences)} recommended pixels")
    assert rmsd <= 0.04 and solved > 0.95 * len(differences)


def test_the_analytical_error_equals_monte_carlo(report):
    path, rng = min(real("formats/smap").glob("*.h5")), np.random.default_rng(0)
    h, v, kelvin, *ground = (column[recommended(path)][::4] for column in smap(path, *FIELDS))
    band, errors = lprm.Band(1.41, 0.12, 0, 1.3, 2.6, 0), lprm.Errors(0.3, 2.5, 0.005, 0.02)
    sm, vod = lprm.solve(surface := lprm.Surface(band, kelvin, *ground), h, v)
    draws = rng.normal(size=(5, 400, h.size))
    noisy = band._replace(albedo=0.12 + 0.005 * draws[0], roughness=1.3 + 0.02 * draws[1])
    with np.errstate(all="ignore"):
        trials = lprm.solve(
            lprm.Surface(noisy, kelvin + 2.5 * draws[2], *ground),
            h + 0.3 * draws[3],
            v + 0.3 * draws[4],
        )[0]
    ratio = np.nanmedian(lprm.uncertainty(surface, sm, vod, errors) / np.nanstd(trials, axis=0))
    report(f"lprm: the analytical error is {ratio:.3f} of Monte Carlo's in the median")
    assert ratio == pytest.approx(1, abs=0.1)


def test_a_build_can_start_from_brightness_temperatures(tmp_path):
    (tmp_path / "bright.yaml").write_text(
        "defaults: [/sensor@sensors.smap: smap_lprm, /product@products.passive: passive, _self_]\n"
        "sensors: {smap: {source: {files: 'smap/*_{direction}_{year}{month}{day}T*.h5'}}}\n"
        "domain: [-160, 60, -140, 70]\n"
        "periods: {passive: [{from: 2015-08-11, to: 2015-08-11, use: [smap]}]}\n"
    )
    out = factory.build(
        f"recipe={tmp_path}/bright.yaml",
        f"data={real('formats')}",
        f"out={tmp_path}/out",
        "workers=1",
    )
    built = record(out, "PASSIVE")["sm"]
    alone = [
        retrieved(tmp_path, path, "retrieval=lprm")["sm"]
        for path in real("formats/smap").glob("*.h5")
    ]
    assert (
        np.isfinite(built).sum() > 100
        and np.isin(built[built == built], np.concatenate(alone)).all()
    )
