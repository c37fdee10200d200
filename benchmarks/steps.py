"""What footprints, gap filling and breaks add to the build of one full cell over 34 years.

python -m benchmarks.steps
"""

import json
import tempfile
from functools import partial
from pathlib import Path

from benchmarks import archive
from factory.engine import run
from factory.engine.executor import Executor
from factory.engine.inputs import find_inputs
from factory.workflow.planning import requests

VARIANTS = {
    "chain": (),
    "footprints": ("resampling.method=footprint", "resampling.passes=all"),
    "gap filling": ("product@products.filled=gap_filled",),
    "breaks": ("steps.combined=[{method: adjust_breaks, reference: gldas, min_correlation: 0.3}]",),
}


def _build(data: Path, *overrides: str) -> None:
    """On one core, with time series, and without images and checks."""
    with tempfile.TemporaryDirectory() as out:
        fixed = "recipe=cell", "daily_files=[]", f"data={data}", f"out={out}"
        plan = requests([*fixed, *overrides], archive.CONF)[0].plan
        run.run(plan, find_inputs(plan.recipe, plan.days_read), Executor(1))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        archive.simulate(data := Path(folder))
        seconds = {
            name: round(archive.timed(partial(_build, data, *overrides), repeats=2)[0], 1)
            for name, overrides in VARIANTS.items()
        }
    print(json.dumps(seconds))


if __name__ == "__main__":
    main()
