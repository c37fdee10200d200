"""Plants each bug of table.yaml in a copy of the source, and requires that its build fails.

`make mutants` runs them all, and `python -m tests.mutants.runner WORDS` those with these words.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import yaml

from tests.support import CONF, DATA, ROOT, manifest

MUTANTS = yaml.safe_load((Path(__file__).parent / "table.yaml").read_text())
_HAWAII = [
    "recipe=hawaii",
    f"data={DATA / 'hawaii'}",
    "daily_files=[{from:2018-01-01,to:2018-01-02}]",
]
_ROW = "{from:2007-01-01,to:2007-06-30,use:[%s],latitudes:[%s]}"
BUILDS = {
    "weighted": [
        *_HAWAII,
        *(f"product@products.{n}={n}" for n in ("monthly", "anomaly", "root_zone")),
        "products.combined.variables.advisory={holds: advisory, dtype: int16, fill: -9999}",
    ],
    "monthly": [*_HAWAII, "merging.by_month=true", "merging.min_triplets=40"],
    "classic": [*_HAWAII, "merging=classic", "merging.min_correlation=0.4"],
    "years": ["recipe=years", "--config-dir", str(CONF)],
    # Hawaii's ASCAT has no day with both directions before 2019.
    "passes": ["recipe=tiny", "--config-dir", str(CONF), "resampling.passes=all"],
    "simulated": [
        *("recipe=tiny", "--config-dir", str(CONF)),
        "product@products.volumetric=active_volumetric",
        "maps.porosity={sensor: ascat, variable: porosity, long_name: Porosity}",
        f"periods.active=[{_ROW % ('ers', '-90,40.125')},{_ROW % ('ascat,ers', '40.125,90')}]",
        "scaling.ers.reference_window={from:2007-02-01,to:2007-06-30}",
        "merging.window={from:2007-02-01,to:2007-06-30}",
    ],
}


def build(source, name, out, scratch):
    """The failed checks of a build, and all that it has stored."""
    data = [] if "recipe=hawaii" in BUILDS[name] else [f"data={scratch / name}_inputs"]
    arguments = ["build", *BUILDS[name], *data, f"out={out}", "workers=1"]
    command = [sys.executable, "-m", "factory", *arguments]
    environment = os.environ | {"PYTHONPATH": str(source), "SOURCE_DATE_EPOCH": "0"}
    done = subprocess.run(
        command, cwd=source, env=environment, capture_output=True, text=True, check=False
    )
    assert (out / "reports/conformance.json").is_file(), done.stderr
    checks = json.loads((out / "reports/conformance.json").read_text())["checks"]
    failed = {check["id"]: check["evidence"] for check in checks if check["status"] == "fail"}
    assert done.returncode == any(c["status"] in ("fail", "error") for c in checks), done.stderr
    return failed, {key: manifest(out)[key] for key in ("outputs", "counts", "statistics")}


def sound_build(name, scratch):
    failed, stored = build(ROOT, name, scratch / name, scratch)
    assert not failed, failed
    return stored


def try_mutant(mutant, sound, scratch):
    """The checks that fail with the bug, which must have changed what is stored."""
    with tempfile.TemporaryDirectory(dir=scratch) as folder:
        for name in ("factory", "conf", "schemas"):
            shutil.copytree(ROOT / name, Path(folder, name))
        path = Path(folder, "factory", mutant["file"])
        path.write_text(path.read_text().replace(mutant["old"], mutant["new"]))
        failed, stored = build(Path(folder), mutant["build"], Path(folder, "out"), scratch)
    assert stored != sound, "it changes nothing in its build"
    return failed


def main(words, scratch):
    chosen = [mutant for mutant in MUTANTS if not words or any(w in mutant["bug"] for w in words)]

    def outcome(mutant):
        try:
            failed = try_mutant(mutant, sound[mutant["build"]], scratch)
        except AssertionError as error:
            return f"UNTRIED {mutant['bug']}: {str(error)[-300:]}"
        if not (own := [text for name, text in failed.items() if name.startswith("REFERENCE")]):
            return f"MISSED  {mutant['bug']}"
        return f"caught  {mutant['bug']}: {own[0].partition(';')[0][:200]}"

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        names = sorted({mutant["build"] for mutant in chosen})
        sound = dict(
            zip(names, pool.map(lambda name: sound_build(name, scratch), names), strict=True)
        )
        caught = 0
        for line in pool.map(outcome, chosen):
            sys.stdout.write(f"{line}\n")
            sys.stdout.flush()
            caught += line.startswith("caught")
    sys.stdout.write(f"{caught} of {len(chosen)} bugs are caught\n")
    return caught < len(chosen)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        sys.exit(main(sys.argv[1:], Path(folder)))
