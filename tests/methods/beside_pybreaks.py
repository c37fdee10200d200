"""Break adjustment beside pybreaks itself. Install that, and give this file to pytest."""

import warnings

import numpy as np
import pandas as pd
import pytest
from pybreaks.break_multi import TsRelMultiBreak

from tests.methods.test_breaks import CHANGES, PYBREAKS, real_results, verdicts

EVES = [(pd.Timestamp(text) - pd.Timedelta(days=1)).to_pydatetime() for text in CHANGES]


def by_pybreaks(x, y, least):
    """Its verdicts, and its adjusted record."""
    with warnings.catch_warnings(action="ignore"):
        peer = TsRelMultiBreak(
            *(x.rename("can"), y.rename("ref"), EVES, "QCM"),
            HSP_init_breaktest=True,
            test_kwargs={"test_resample": ("ME", 0.3)},
            adjmodel_kwargs={"categories": 4, "first_last": "equal"},
            adjcheck_kwargs={"adjust_check_pearsR_sig": (least, 0.01)},
        )
        values = peer.adjust_all(extended_reference=True)
    found = {eve: "U" if peer.init_test_results[eve]["error_code_test"] else "-" for eve in EVES}
    found |= dict.fromkeys(peer.break_adjusted, "N") | dict.fromkeys(peer.nobreak_adjusted, "A")
    return "".join(found.values()), values


@pytest.mark.parametrize("least", PYBREAKS)
def test_real_series_get_the_verdicts_and_values_of_pybreaks(least, report):
    found, shares, differences = [], [], []
    for x, y, _, results, ours in real_results(least):
        words, theirs = by_pybreaks(x, y, least)
        assert verdicts(results) == words
        found.append(words)
        if change := ((theirs - x) ** 2).mean():
            differences.append(np.sqrt(((theirs - ours) ** 2).mean()))
            shares.append(differences[-1] / np.sqrt(change))
    report(f"R > {least}: RMSD up to {max(differences):.3f} %vol, {max(shares):.1%} of the change")
    assert " ".join(found) == PYBREAKS[least] and max(shares) < 0.05
