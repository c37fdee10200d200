"""Builds that many tests read. Each is made once, and no test changes it."""

import shutil
from contextlib import nullcontext
from itertools import chain

import pytest
from hypothesis import settings

import factory
from benchmarks import skill
from tests.loopback import hawaii_mirror, loopback_only, site  # noqa: F401
from tests.support import CONF, real, smfactory, unchecked

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def demo_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    done = smfactory("build", cwd=folder)
    assert done.returncode == 0, done.stdout + done.stderr
    return folder / "products" / "demo" / "v01.0", done


@pytest.fixture(scope="session")
def demo(demo_run):
    return demo_run[0]


@pytest.fixture(scope="session")
def hawaii(tmp_path_factory):
    """By the chain of the reports: one location, one pass, and merging by priority."""
    out, plain = tmp_path_factory.mktemp("hawaii"), chain(*skill.WITHOUT.values())
    plain = [text for text in plain if not text.startswith("merging.")]
    given = f"data={real('hawaii')}", f"out={out}", "merging=classic", "workers=1"
    return factory.build(
        "recipe=hawaii", *given, *plain, "daily_files=[{from:2018-12-01,to:2018-12-31}]"
    )


@pytest.fixture(scope="session")
def hawaii_weighted(tmp_path_factory):
    """With every derived product that Hawaii's inputs allow, and images of one month."""
    derived = [
        f"product@products.{n}={n}" for n in ("c3s_monthly", "dekadal", "anomaly", "root_zone")
    ]
    return factory.build(
        *("recipe=hawaii", f"data={real('hawaii')}", f"out={tmp_path_factory.mktemp('weighted')}"),
        *("daily_files=[{from:2018-01-01,to:2018-01-31}]", "workers=1", *derived),
        "sample=12",
        "products.combined.variables.advisory={holds: advisory, dtype: int16, fill: -9999}",
    )


@pytest.fixture(scope="session")
def tiny_data(tmp_path_factory):
    return tmp_path_factory.mktemp("tiny_data")


@pytest.fixture(scope="session")
def tiny(tmp_path_factory, tiny_data):
    out = tmp_path_factory.mktemp("tiny")
    overrides = ("recipe=tiny", f"data={tiny_data}", f"out={out}", "workers=1")
    return factory.build(*overrides, config_dir=CONF)


@pytest.fixture(scope="session")
def years(tmp_path_factory):
    """A record with a break that is adjusted, with its gaps filled, and with drought indices."""
    folder = tmp_path_factory.mktemp("years")
    overrides = ("recipe=years", f"data={folder}/data", f"out={folder}/out", "workers=1")
    return factory.build(*overrides, config_dir=CONF)


@pytest.fixture
def build_tiny(tiny, tiny_data, tmp_path):
    """Builds `tiny` from the inputs that are already simulated, and checks it only if asked."""

    def build(*overrides, out=tmp_path / "out", data=tiny_data, checked=False):
        fixed = ("recipe=tiny", f"data={data}", f"out={out}", "workers=1")
        with nullcontext() if checked else unchecked():
            return factory.build(*fixed, *overrides, config_dir=CONF)

    return build


@pytest.fixture
def tiny_copy(tiny, tmp_path):
    """The finished build with its cache, where `build_tiny` writes."""
    return shutil.copytree(tiny, tmp_path / "out")


@pytest.fixture
def data_copy(tiny, tiny_data, tmp_path):
    return shutil.copytree(tiny_data, tmp_path / "data")


@pytest.fixture
def report(request):
    """Puts a measured figure at the end of the test run's output."""
    return lambda line: request.node.user_properties.append(("figure", line))


def pytest_terminal_summary(terminalreporter):
    for result in (*terminalreporter.getreports("passed"), *terminalreporter.getreports("failed")):
        for _, line in result.user_properties:
            terminalreporter.write_line(line)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tests that share a long build go to one process, so that it is made once."""
    for item in items:
        for build in ("demo_run", "hawaii", "hawaii_weighted", "years"):
            if build in item.fixturenames:
                item.add_marker(pytest.mark.xdist_group(build.partition("_")[0]))
                break
