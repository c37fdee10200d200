"""The later steps and a plug-in give on a cluster what they give here."""

import pytest

import factory
from tests.cluster import dask_cluster
from tests.support import CONF, manifest, unchecked

STEPS = (
    "steps.active=[{method: adjust_breaks, reference: gldas, min_correlation: 0.3},"
    " {method: moving_mean, days: 5}]"
)


@pytest.mark.slow
def test_every_file_from_a_cluster_has_the_local_bytes(example, years, tmp_path, monkeypatch):
    """Footprints, breaks, a plug-in, gap filling and the drought indices."""
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "0")
    request = "recipe=years", f"data={years.parent / 'data'}", STEPS, "sample=2"
    request += "resampling.method=footprint", "resampling.passes=all"
    with unchecked():
        here = factory.build(*request, f"out={tmp_path / 'here'}", "workers=1", config_dir=CONF)
    with dask_cluster(tmp_path) as (address, _):
        elsewhere = "executor=dask", f"executor.address={address}", f"out={tmp_path / 'there'}"
        there = factory.build(*request, *elsewhere, config_dir=CONF)
    assert manifest(there) == manifest(here)
    assert "moving_mean" in manifest(there)["plugins"]
    assert (
        "averaged with others of the day" in manifest(there)["counts"]["resample.ascat"]["dropped"]
    )
