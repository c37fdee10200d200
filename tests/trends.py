"""Measures the figures of docs/trends.md, and requires those that the manual promises.

`python -m tests.trends` runs all cases, and `python -m tests.trends WORDS` those with these words.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

import factory
from factory.simulation.score import score_build
from factory.workflow.finished import stored_recipe
from tests.support import day, unchecked

STRIP = "domain=[-9.5,38.5,-6.5,39]"
CHANGES = ("1987-09-01", "1991-08-05", "1998-01-01", "2002-07-01", "2007-01-01", "2011-10-04")
CHANGES += ("2012-07-03", "2015-03-31")
_SENSORS = "simulation.sensors"
_UNBRIDGED = [
    f"scaling.{k}.{v}"
    for k in ("smmr", "ers", "amsr2")
    for v in ("pairing=distribution", "bridge=null")
]
PROMISED = {
    "as shipped": [],
    **{f"seed {seed}": [STRIP, f"simulation.seed={seed}"] for seed in range(1, 6)},
    **{
        f"no trend, seed {n}": [STRIP, f"simulation.seed={n}", "simulation.trend=0"] for n in (6, 7)
    },
}
MEASURED = {
    "the strip": [STRIP],
    "distributions in place of bridges": [STRIP, *_UNBRIDGED],
    "each sensor to the model": [STRIP, *_UNBRIDGED, "merging.chained=false"],
    "a bridge model without the trend": [STRIP, f"{_SENSORS}.era5_land.trend_share=0"],
    "a drift of SSM/I": [STRIP, f"{_SENSORS}.ssmi.drift=0.001"],
}


def measure(overrides, out):
    with unchecked():
        factory.build("recipe=demo_modern", f"out={out}", "daily_files=[]", *overrides)
    recipe = stored_recipe(out)
    return score_build(recipe, recipe.products["combined"], [day(text) for text in CHANGES])


def main(words):
    failed = False
    for name, overrides in (PROMISED | MEASURED).items():
        if words and not any(word in name for word in words):
            continue
        with tempfile.TemporaryDirectory() as folder:
            found = measure(overrides, Path(folder))
        trend, true = np.nanmedian(found.trend), np.nanmedian(found.true_trend)
        low, share, high = np.nanpercentile(found.share_kept, [10, 50, 90])
        jumps = " ".join(f"{np.nanmedian(own):+.4f}" for own in found.jumps.values())
        holds = abs(trend) < 0.002 if "no trend" in name else 0.85 <= share <= 1.15
        failed |= name in PROMISED and not holds
        kept = f"kept {share:.0%} ({low:.0%} to {high:.0%})"
        sys.stdout.write(f"{name}: trend {trend:+.4f} of {true:+.4f}, {kept}, jumps {jumps}\n")
        sys.stdout.flush()
    return failed


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
