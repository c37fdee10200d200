"""The expectation suites in schemas/expectations, run by Great Expectations on tables of counts."""

import json
import logging
import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, partial
from typing import Any

from factory.conformance.result import Check, Finding, NoData, NotApplicable, run_check
from factory.spec.shipped import SCHEMAS

_NEEDS = {
    "sensors_not_allowed": "No recipe gives a period table for these files.",
    "pixels_at_sea": "We do not hold the land mask of this version.",
    "values_in_rainforest": "No rainforest mask is known to apply to these files.",
    "files": "One file has no sequence of days.",
    "differs_from_time_series": "Only a whole build has both images and time series.",
    "coverage": "There are too few days or observations to tell what is usual.",
}


@cache
def great_expectations() -> Any:
    """The library, imported with its analytics off. That takes seconds, so it waits until now."""
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    with warnings.catch_warnings(action="ignore"):
        import great_expectations
    logging.getLogger("great_expectations").setLevel(logging.ERROR)
    return great_expectations


def run_suite(
    name: str, rows: Sequence[Mapping[str, Any]], label: str, saw_data: bool
) -> Iterator[Check]:
    """The checks of a suite. The column `label` names a row; one that a row lacks is skipped."""
    suite = json.loads((SCHEMAS / "expectations" / f"{name}.json").read_text())
    validate = cache(partial(_validate, suite, rows))
    for expectation in suite["expectations"]:
        meta, column = expectation["meta"], expectation["kwargs"]["column"]

        def examine(column: str = column, check: str = meta["check"]) -> Finding:
            if not saw_data:
                raise NoData("no file holds an observation.")
            if not (judged := [row[column] for row in rows if column in row]):
                raise NotApplicable(_NEEDS.get(column, "These files have no such variable."))
            result = validate()[check]
            wrong = [rows[index] for index in result.result.get("unexpected_index_list") or ()]
            problems = [f"{row[label]}: {column} = {row[column]:g}" for row in wrong]
            if not result.success and not problems:
                raise RuntimeError(result.exception_info)
            spread = " to ".join(f"{end:g}" for end in sorted({min(judged), max(judged)}))
            unit = "files that hold data" if label == "file" else "days or months"
            return Finding(f"{column} = {spread} in {len(judged):,} {unit}", problems)

        yield run_check(meta["check"], meta["criterion"], examine)


def _validate(suite: Mapping[str, Any], rows: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    gx = great_expectations()
    import pandas as pd
    from great_expectations.data_context.types.base import ProgressBarsConfig

    columns = {expectation["kwargs"]["column"] for expectation in suite["expectations"]}
    table = pd.DataFrame({c: pd.Series([row.get(c) for row in rows], dtype=float) for c in columns})
    with warnings.catch_warnings(action="ignore"):
        context = gx.get_context(mode="ephemeral")
        context.variables.progress_bars = ProgressBarsConfig(globally=False)
        asset = context.data_sources.add_pandas("counts").add_dataframe_asset("counts")
        batch = asset.add_batch_definition_whole_dataframe("all").get_batch({"dataframe": table})
        outcome = batch.validate(
            gx.ExpectationSuite(**json.loads(json.dumps(suite))), result_format="COMPLETE"
        )
    return {result.expectation_config.meta["check"]: result for result in outcome.results}
