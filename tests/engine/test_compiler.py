import pytest

import factory
from tests.support import real


def faults(*overrides):
    with pytest.raises(factory.RecipeError) as raised:
        factory.plan(*overrides)
    assert all(fault.remedy for fault in raised.value.faults)
    return {fault.key: str(fault) for fault in raised.value.faults}


def test_the_graph_is_the_chain_of_the_svr():
    steps = factory.plan("recipe=cci_v1").steps
    assert steps["fit.tmi"] == ("resample.tmi", "resample.amsre")
    assert steps["fit.smmr"] == ("resample.smmr", "resample.amsre", "scale.tmi", "scale.ssmi")
    assert steps["merge.active"] == ("scale.ers", "resample.ascat")
    assert steps["fit.passive"] == ("merge.passive", "resample.gldas")
    assert steps["blend"] == ("scale.active", "scale.passive", "map.zone")
    assert steps["mask.active"] == ("merge.active",)
    order = list(steps)
    assert all(order.index(a) < order.index(name) for name, inputs in steps.items() for a in inputs)


def test_the_graph_follows_the_declarations():
    steps = factory.plan(
        "~products.combined", "~products.passive", "~scaling.ers", "~maps.vod", "merging=null"
    ).steps
    assert steps["merge.active"] == ("resample.ers", "resample.ascat")
    assert not {"blend", "ingest.gldas", "ingest.tmi"} & set(steps)


def test_plan_lists_the_inputs_found():
    inputs = factory.plan("recipe=hawaii", f"data={real('hawaii')}").inputs
    assert {key: [path.name for path in paths] for key, paths in inputs.items()} == {
        "ascat": ["0165.nc"],
        **{key: ["0165.nc", "0166.nc"] for key in ("smap", "smos", "gldas")},
    }


@pytest.mark.parametrize(
    ("override", "key", "words"),
    [
        ("recipe=hawai", "recipe", "Did you mean hawaii?"),
        ("merging=best", "merging", "classic"),
        ("regoin=[0,0,1,1]", "regoin", "Did you mean region?"),
        ("region=[0,50,1,40]", "region", "west,south,east,north"),
        ("region=[20,20,21,21]", "region", "no land pixel of the domain"),
        ("domain=[-30,30,-29,31]", "domain", "no land pixel"),
        ("start=2020-01-01", "start", "1978-11-01 to 2012-12-31"),
        ("end=2001-02-30", "end", "not a date"),
        ("workers=two", "workers", "whole number"),
        ("workers=1,2", "workers", "-m"),
        ("version=1-beta", "version", "file name"),
        ("scaling.tmi.method=magic", "scaling.tmi.method", "mean_std"),
        ("scaling.tmi.reference=amsr", "scaling.tmi.reference", "Did you mean amsre?"),
        ("scaling.tmi.window.to=2002-01-01", "scaling.tmi.window", "ends"),
        (
            "scaling.ers.reference_window={from:1980-01-01,to:1981-01-01}",
            "scaling.ers.reference_window",
            "ASCAT",
        ),
        ("scaling.ers.method=regression", "scaling.ers", "pairs"),
        ("scaling.amsre.reference=tmi", "scaling.amsre.reference", "cycle"),
        ("scaling.amsre.reference=passive", "scaling.amsre.reference", "cycle"),
        ("scaling.amsre.reference=smmr", "scaling.amsre", "never overlaps its reference SMMR"),
        ("~scaling.active", "merging", "active in percent"),
        ("periods.passive.1.to=1998-01-01", "periods.passive.2", "overlaps row 1 on 1998-01-01"),
        ("periods.passive.0.use=[tmi]", "periods.passive.0.use", "TMI has no day"),
        ("periods.passive.5.use=[amsre,gldas]", "periods.passive.5.use", "is a model"),
        ("periods.passive.5.use=[amsre,ascat]", "periods.passive", "different units"),
        ("products.active.quantity=volumetric", "products.active.quantity", "saturation"),
        ("products.active.name=PASSIVE", "products.active.name", "two products"),
        ("products.active.file_name=a.nc", "products.active.file_name", "{date}"),
        ("sensors.tmi.bit=8", "sensors.tmi.bit", "amsre"),
        ("sensors.tmi.bit=3", "sensors.tmi.bit", "power of two"),
        ("sensors.tmi.band=C", "sensors.tmi.band", "C69"),
        (
            "sensors.tmi.variables.sm.units=K",
            "sensors.tmi.variables.sm.units",
            "cannot be converted",
        ),
        ("~sensors.gldas.variables.sm.depth_m", "sensors.gldas.variables.sm.units", "depth_m"),
        ("~sensors.tmi.variables.temperature", "sensors.tmi.variables.temperature", "flag.frozen"),
        ("~sensors.amsre.overpass", "sensors.amsre.overpass", "direction"),
        ("~maps.vod", "maps.vod", "optical depth"),
        ("maps.vod.variable=tau", "maps.vod.variable", "vod"),
    ],
)
def test_a_fault_has_its_key_and_says_what_to_do(override, key, words):
    assert words in faults(override)[key]


def test_faults_of_form_meaning_and_input_come_together_without_echoes(tmp_path):
    with pytest.raises(factory.RecipeError) as raised:
        factory.build(
            *("recipe=hawaii", f"data={tmp_path}", f"out={tmp_path}/out", "merging=best"),
            *("workers=0", "sensors.smos.kind=radar", "scaling.active.reference=era5"),
        )
    assert {fault.key for fault in raised.value.faults} == {
        *("merging", "workers", "sensors.smos.kind", "scaling.active.reference"),
        *(f"sensors.{key}.source.files" for key in ("ascat", "smap", "gldas")),
    }
    assert not list(tmp_path.iterdir())
