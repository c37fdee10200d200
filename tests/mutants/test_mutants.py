"""That every bug of the table can still be planted, and that two of them are caught."""

import pytest

from tests.mutants.runner import MUTANTS, sound_build, try_mutant
from tests.support import ROOT


def test_each_bug_has_one_place_in_the_source():
    places = {m["bug"]: (ROOT / "factory" / m["file"]).read_text().count(m["old"]) for m in MUTANTS}
    assert {bug: count for bug, count in places.items() if count != 1} == {}


@pytest.mark.xdist_group("mutants")
def test_a_planted_bug_fails_its_build_at_the_step_that_has_it(tmp_path):
    sound = sound_build("simulated", tmp_path)
    for bug, step in (("layer depth doubled", "ingest.gldas"), ("t0 negated", "write.ACTIVE")):
        mutant = next(mutant for mutant in MUTANTS if bug in mutant["bug"])
        failed = try_mutant(mutant | {"build": "simulated"}, sound, tmp_path)
        assert failed["REFERENCE.series"].startswith(f"the first step that differs is {step}: ")
