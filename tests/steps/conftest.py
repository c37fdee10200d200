"""Plug-ins that are installed into a folder of their own, for one test at a time."""

import subprocess
import sys

import pytest

from factory.engine.registry import code_sha256
from tests.support import ROOT


@pytest.fixture(scope="session")
def example_site(tmp_path_factory):
    site = tmp_path_factory.mktemp("site")
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--disable-pip-version-check"]
    command = [sys.executable, "-m", "pip", "install", "--quiet", *offline, "--target", site]
    subprocess.run([*command, ROOT / "examples/plugin"], check=True)
    return site


@pytest.fixture
def example(example_site, monkeypatch):
    monkeypatch.syspath_prepend(example_site)
    monkeypatch.setenv("PYTHONPATH", str(example_site), prepend=":")


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Installs some source as the package `mine`, in the place of any earlier one."""
    site = tmp_path / "site"
    (site / "mine-0.dist-info").mkdir(parents=True)
    monkeypatch.syspath_prepend(site)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def forget():
        sys.modules.pop("mine", None)
        code_sha256.cache_clear()

    def write(source, version="1.0", **methods):
        forget()
        (site / "mine.py").write_text(source)
        (site / "mine-0.dist-info/METADATA").write_text(f"Name: mine\nVersion: {version}\n")
        points = "".join(f"{name} = mine:{kind}\n" for name, kind in methods.items())
        (site / "mine-0.dist-info/entry_points.txt").write_text(f"[smfactory.steps]\n{points}")

    yield write
    forget()
