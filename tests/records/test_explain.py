import re

import numpy as np
import pytest

import factory
from factory.cli.main import main
from tests.support import record

SUM = re.compile(r": ([-\d.e+x/() ]+) = ([-\d.e]+)$", re.MULTILINE)


def explained(out, series, where, *options):
    row, column = np.argwhere(where)[where.sum() // 2]
    date = np.datetime64(int(series["time"][column]), "D")
    text = factory.explain(
        out, f"lat={series['lat'][row]}", f"lon={series['lon'][row]}", f"date={date}", *options
    )
    assert text.endswith("The stored product holds exactly this.")
    return text, series["sm"][row, column]


def assert_the_figures_give(text, stored):
    """Each printed sum is right, each ASCAT value enters one, and the last is the stored value."""
    sums = SUM.findall(text)
    for expression, result in sums:
        assert eval(expression.replace("x", "*")) == pytest.approx(
            float(result), abs=2e-5 * max(1, abs(float(result)))
        )
    assert float(sums[-1][1]) == pytest.approx(stored, abs=1e-6)
    assert float(re.search(r"Result: (\S+)", text)[1]) == pytest.approx(stored, abs=1e-6)
    used = " ".join([*(e for e, _ in sums), *re.findall(r"(\S+) becomes", text)])
    assert all(taken in used for taken in re.findall(r"(\S+) percent .*TAKEN", text))
    for block in re.findall(r"Averaging .*?weighted mean: \S+", text, re.DOTALL):
        values, weights = np.array(re.findall(r"becomes (\S+), weight (\S+)", block), float).T
        rounding = 0.0005 * abs(values).sum()
        assert values @ weights == pytest.approx(float(block.split()[-1]), abs=rounding)


@pytest.mark.parametrize("sensors", [1, 2 | 128, 4 | 128, 8 | 256])
def test_the_figures_reproduce_a_classic_value(demo, sensors):
    series = record(demo)
    text, stored = explained(demo, series, series["sensor"] == sensors)
    assert_the_figures_give(text, stored)
    assert all(words in text for words in (".nc", "km away", " h)", "segment", "zone"))
    assert ("anomaly:" in text) >= bool(sensors & 2)


def test_the_figures_reproduce_a_weighted_value_and_its_anomaly(hawaii_weighted):
    series = record(hawaii_weighted)
    text, stored = explained(hawaii_weighted, series, series["sensor"] == 256 | 1024 | 64)
    assert_the_figures_give(text, stored)
    assert text.count("Averaging") == text.count(" triplets)") == 3
    series["sm"] = record(hawaii_weighted, "COMBINED-ANOMALY")["sm_anomaly"]
    assert_the_figures_give(
        *explained(hawaii_weighted, series, series["sensor"] == 256, "product=COMBINED-ANOMALY")
    )


@pytest.mark.parametrize(
    ("product", "words"),
    [("RZSM", "with T of 48 days"), ("COMBINED-DEKADAL", "values of 2018-03-11")],
)
def test_filtered_and_averaged_products_are_explained(hawaii_weighted, product, words):
    place = "lat=19.6", "lon=-155.4", "date=2018-03-15"
    text = factory.explain(hawaii_weighted, *place, f"product={product}")
    assert words in text and text.endswith("The stored product holds exactly this.")


@pytest.mark.parametrize(
    ("flag", "words"), [(16, "Flag 16: low weight"), (32, "excluded"), (-9999, "Nothing usable")]
)
def test_an_empty_pixel_is_explained(hawaii_weighted, flag, words):
    series = record(hawaii_weighted)
    where = (series["flag"] == flag) & (series["lat"][:, None] == 19.625)
    assert words in explained(hawaii_weighted, series, where)[0]


def test_frozen_soil_is_traced_to_its_observation(tiny):
    series = record(tiny)
    assert "flagged, frozen" in explained(tiny, series, series["flag"] == 1)[0]


@pytest.mark.parametrize(
    ("options", "status", "words"),
    [
        ("lat=40 lon=-20 date=2007-02-01", 0, "water"),
        ("lat=48 lon=16 date=2007-02-01", 0, "covers only the box"),
        ("lat=40 lon=353 date=1999-02-01", 0, "covers 2007-01-01 to 2007-06-30"),
        ("lat=140 lon=-7", 2, "date: this option is missing"),
        ("lat=40 lon=-7 date=2007-02-01 product=COMBINE", 2, "Did you mean COMBINED?"),
    ],
)
def test_requests_beyond_the_record(tiny, capsys, options, status, words):
    assert main(["explain", str(tiny), *options.split()]) == status
    assert words in "".join(capsys.readouterr())
