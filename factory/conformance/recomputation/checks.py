"""The checks that compare a build with the reference."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from factory.conformance.files.header import axis_digest
from factory.conformance.files.scan import Scan
from factory.conformance.reference import declared, stored
from factory.conformance.reference.comparison import TOLERANCE, Kind
from factory.conformance.reference.declared import Values
from factory.conformance.result import Check, Finding, NotApplicable, run_check, unless
from factory.conformance.svr.build_sample import BuildSample
from factory.spec.product import Product
from factory.spec.recipe import Recipe

_COMPARISONS: dict[Kind, tuple[str, str]] = {
    "series": (
        "Every variable of every product's time series is what the reference gives.",
        "values",
    ),
    "images": ("So is every variable of the images.", "values"),
    "parameters": ("The stored parameters and maps are what the reference fits.", "figures"),
    "statistics": (
        "The statistics of the domain follow from the stored maps and weights.",
        "figures",
    ),
    "steps": (
        "The steps are those that the recipe implies, and each gives the reference's series.",
        "values",
    ),
    "counts": ("Each step counts the drops that the reference counts.", "counts"),
}


def reference_checks(build: BuildSample, scan: Scan) -> Iterator[Check]:
    criterion = "The sample holds every kind of pixel, and what was not computed again is stated."
    yield run_check("REFERENCE.sample", criterion, partial(_sample, build))
    criterion = "The time series hold exactly the pixels and the days that the recipe asks for."
    yield run_check("REFERENCE.extent", criterion, partial(_extent, build, scan))
    for kind, (criterion, unit) in _COMPARISONS.items():
        yield run_check(f"REFERENCE.{kind}", criterion, partial(_compared, build, kind, unit))
    for step, reason in build.outcome.unverified.items() if build.outcome else ():
        yield Check(
            f"REFERENCE.{step}", "A second implementation confirms it.", "unverified", reason
        )


def _sample(build: BuildSample) -> Finding:
    own, sample = build.recomputed, build.recomputed.sample
    values = sum(count for (kind, _), count in own.comparer.compared.items() if kind == "series")
    facts = [f"{values:,} values at {sample} were computed again from the input files"]
    if sample.covered:
        facts.append(f"They include {len(sample.covered)} kinds of pixel")
    if sample.missed:
        examples = "; ".join(sample.missed[:3])
        facts.append(f"A larger sample= would add {len(sample.missed)} more, such as {examples}")
    if own.on_threshold:
        facts.append(
            f"Pixels that sit on a threshold, and agree on its other side: {own.on_threshold}"
        )
    if build.recipe.extend:
        facts.append("The parameters are the release's, and were not fitted again")
    for key, files in own.shared_decoding.items():
        facts.append(f"The decoding of {key} is shared with the build, as it has {files}")
    return Finding(". ".join(facts), unless(own.comparer.compared, "nothing was compared"))


def _compared(build: BuildSample, kind: Kind, unit: str) -> Finding:
    own = build.recomputed
    count = sum(n for (own_kind, _), n in own.comparer.compared.items() if own_kind == kind)
    problems = [str(difference) for difference in own.differences if difference.kind == kind]
    if not (count or problems):
        raise NotApplicable(f"The sample has no {unit} of this kind to compare.")
    if problems and kind != "counts":
        first = str(own.differences[0])
        problems = [f"the first step that differs is {first}", *(p for p in problems if p != first)]
    if kind == "counts":
        totals = "and the manifest's totals" if own.has_totals else "but not the manifest's totals"
        return Finding(f"{count:,} {unit} at {own.sample}, {totals}", problems)
    return Finding(f"{count:,} {unit} at {own.sample}, to {TOLERANCE:.1e} of their size", problems)


def _extent(build: BuildSample, scan: Scan) -> Finding:
    recipe = build.recipe
    gpi = declared.land_pixels(recipe, region=True)
    cell = declared.cell_of(gpi, declared.per_cell(recipe))
    problems = [
        problem
        for product in recipe.products.values()
        for problem in _extent_problems(recipe, product, gpi, cell, scan)
    ]
    return Finding(f"{gpi.size:,} land pixels in {np.unique(cell).size:,} cells", problems)


def _extent_problems(
    recipe: Recipe, product: Product, gpi: Values, cell: Values, scan: Scan
) -> Iterator[str]:
    days = [own.start for own in declared.time_steps(recipe, product)]
    folder, due = recipe.out_folder / "timeseries" / product.name, {}
    if days:
        due = {folder / f"{number:04d}.nc": gpi[cell == number] for number in np.unique(cell)}
        listed = stored.cell_file(folder / "grid.nc")
        order = np.argsort(listed["gpi"])
        if not np.array_equal([listed["gpi"][order], listed["cell"][order]], [gpi, cell]):
            yield f"the grid.nc of {product.name} lists other pixels or cells"
    times = axis_digest(days)
    for path in sorted(due.keys() | folder.glob("[0-9]*.nc")):
        name = path.relative_to(recipe.out_folder)
        if path not in due or not path.is_file():
            yield f"{name} is {'missing' if path in due else 'not due'}"
            continue
        found_pixels, found_times = scan.axes.get(name.as_posix(), (None, None))
        if found_pixels != axis_digest(due[path]):
            yield f"{name} has other pixels" if found_pixels else f"{name} has no readable axes"
        if found_times and found_times != times:
            yield f"{name} has other days"
