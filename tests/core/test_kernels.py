"""A kernel that is kept on disk is never used after something that it depends on has changed."""

import re
import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT

CALLER = """\
from factory.core.kernels import kernel
from factory.core.series import Flag
from factory.methods.callee import factor

FLAG = int(Flag.LOW_WEIGHT)

@kernel
def answer():
    return FLAG * factor()
"""
CALLEE = "from factory.core.kernels import kernel\n\n@kernel\ndef factor():\n    return 10\n"


@pytest.mark.parametrize("package", ["methods", "io"])
def test_a_changed_constant_or_callee_in_another_file_is_noticed(tmp_path, package):
    source = shutil.copytree(
        ROOT / "factory", tmp_path / "factory", ignore=shutil.ignore_patterns("__pycache__")
    )
    (source / package / "caller.py").write_text(CALLER)
    (source / "methods/callee.py").write_text(CALLEE)

    def answer_and_cache_hits():
        program = f"from factory.{package}.caller import answer as a\n"
        program += "print(a(), sum(a.compiled.stats.cache_hits.values()))"
        printed = subprocess.check_output([sys.executable, "-B", "-c", program], cwd=tmp_path)
        return tuple(map(int, printed.split()))

    assert answer_and_cache_hits() == (160, 0)
    assert answer_and_cache_hits() == (160, 1)
    flags = source / "core/series.py"
    swapped = flags.read_text().replace("LOW_WEIGHT = 16", "LOW_WEIGHT = 32")
    flags.write_text(swapped.replace("UNRELIABLE = 32", "UNRELIABLE = 16"))
    assert answer_and_cache_hits() == (320, 0)
    (source / "methods/callee.py").write_text(CALLEE.replace("10", "20"))
    assert answer_and_cache_hits() == (640, 0)


def test_no_other_module_compiles_with_numba():
    importers = [
        path.relative_to(ROOT).as_posix()
        for path in (ROOT / "factory").rglob("*.py")
        if re.search(r"^\s*(import|from) numba\b", path.read_text(), re.MULTILINE)
    ]
    assert importers == ["factory/core/kernels.py"]
