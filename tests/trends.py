"""Measures the table of docs/trends.md, and requires what the manual promises of `demo_modern`.

`make trends` runs all cases, and `python -m tests.trends WORDS` those with these words.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

import factory
from factory.simulation.score import score_build
from factory.workflow.finished import stored_recipe
from tests.support import day, unchecked

CHANGES = ("1987-09-01", "1991-08-05", "1998-01-01", "2002-07-01", "2007-01-01", "2011-10-04")
CHANGES += ("2012-07-03", "2015-03-31")
JUMPS = {"ssmi": ("1991-08-05", 0.015), "amsre": ("2007-01-01", -0.02)}
JUMPS |= {"ascat": ("2015-03-31", 0.05)}

_SENSORS, _UNADJUSTED = "simulation.sensors", "~steps"
_JUMPING = [f"{_SENSORS}.{k}.jumps=[{{date:{d},size:{s}}}]" for k, (d, s) in JUMPS.items()]
_TRENDLESS = f"{_SENSORS}.era5_land={{trend_share:0,drift:0}}"
_UNBRIDGED = [
    f"scaling.{key}={{pairing:distribution,bridge:null}}" for key in ("smmr", "ers", "amsr2")
]


def keeps_the_trend(found):
    return 0.85 <= np.nanmedian(found.share_kept) <= 1.15


def makes_no_trend(found):
    return np.nanmedian(abs(found.trend)) < 0.002


# Each case has its overrides and its promise, if any. Neighbours with one simulation share a cache.
CASES = {
    "as shipped": ([], keeps_the_trend),
    "bridges alone": ([_UNADJUSTED], keeps_the_trend),
    "distributions for bridges": ([_UNADJUSTED, *_UNBRIDGED], None),
    "seed 1": (["simulation.seed=1"], keeps_the_trend),
    "seed 2": (["simulation.seed=2"], keeps_the_trend),
    "seed 3, wet and dry years, a wetting": (
        ["simulation.seed=3", "simulation.steady_weather=false", "simulation.trend=0.01"],
        keeps_the_trend,
    ),
    "no trend, seed 4": (["simulation.seed=4", "simulation.trend=0"], makes_no_trend),
    "no trend, seed 5": (["simulation.seed=5", "simulation.trend=0"], makes_no_trend),
    "trendless reanalysis": ([_TRENDLESS], None),
    "trendless reanalysis, no keep_trend": (
        [_TRENDLESS, "steps.combined.0.keep_trend=false"],
        None,
    ),
    "trendless reanalysis, bridges alone": ([_TRENDLESS, _UNADJUSTED], None),
    "SSM/I drifts, bridges alone": ([f"{_SENSORS}.ssmi.drift=0.001", _UNADJUSTED], None),
}
JUMP_CASES = {f"jumps, seed {n}": [f"simulation.seed={n}", *_JUMPING] for n in (6, 8)}


def measure(name, overrides, folder):
    with unchecked():
        where = f"out={folder / 'out'}", f"cache={folder / 'cache'}", "daily_files=[]"
        recipe = stored_recipe(factory.build("recipe=demo_modern", *where, *overrides))
    found = score_build(recipe, recipe.products["combined"], [day(text) for text in CHANGES])
    trend, true = np.nanmedian(found.trend), np.nanmedian(found.true_trend)
    low, share, high = np.nanpercentile(found.share_kept, [10, 50, 90])
    steps = " ".join(f"{np.nanmedian(own):+.4f}" for own in found.jumps.values())
    say(f"{name}: trend {trend:+.4f} of {true:+.4f}, size {np.nanmedian(abs(found.trend)):.4f}")
    say(f"  kept {share:.0%} ({low:.0%} to {high:.0%}), steps {steps}")
    return found


def mends_the_jumps(name, overrides, folder):
    """Whether each jump that makes a step of 0.012 or more in the record loses three quarters."""
    before = measure(f"{name}, bridges alone", [*overrides, _UNADJUSTED], folder)
    after, holds = measure(name, overrides, folder), []
    for date, _ in JUMPS.values():
        made, left = (np.nanmedian(own.jumps[day(date)]) for own in (before, after))
        say(f"  {date}: {made:+.4f} becomes {left:+.4f}, and loses {1 - abs(left / made):.0%}")
        if abs(made) >= 0.012:
            holds.append(abs(left) <= abs(made) / 4)
    return holds and all(holds)


def say(text):
    sys.stdout.write(f"{text}\n")
    sys.stdout.flush()


def main(words, folder):
    def chosen(cases):
        return [case for case in cases.items() if not words or any(w in case[0] for w in words)]

    broken = [name for name, own in chosen(JUMP_CASES) if not mends_the_jumps(name, own, folder)]
    for name, (overrides, promise) in chosen(CASES):
        found = measure(name, overrides, folder)
        broken += [name] if promise and not promise(found) else []
    say(f"Broken promises: {'; '.join(broken) or 'none'}")
    return bool(broken)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main(sys.argv[1:], Path(scratch)))
