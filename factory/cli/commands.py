"""One function for each command. Each returns the exit status, and imports only what it needs."""

import sys
from argparse import Namespace
from contextlib import suppress

from factory.cli import terminal


def build(arguments: Namespace) -> int:
    from factory.cli.summary import summary
    from factory.cli.verdict import verdict
    from factory.workflow import building, planning

    passed = True
    for request in planning.requests(arguments.overrides, arguments.config_dir, arguments.multirun):
        with terminal.progress() as progress:
            built = building.build(request, progress)
        terminal.warn(built.manifest.warnings)
        terminal.show(*summary(request.plan, built))
        terminal.show(*verdict(built.checked.checks, built.checked.page))
        passed &= built.checked.passed
    return 0 if passed else 1


def plan(arguments: Namespace) -> int:
    from factory.cli.outline import outline
    from factory.workflow.planning import requests

    given = arguments.overrides, arguments.config_dir, arguments.multirun
    for request in requests(*given, runnable=False):
        terminal.warn(request.plan.warnings)
        terminal.show(*outline(request))
    return 0


def fetch(arguments: Namespace) -> int:
    from factory.cli.deliveries import report
    from factory.workflow import fetching

    request = fetching.request(arguments.overrides, arguments.config_dir)
    terminal.tell(request.notes)
    with terminal.progress() as progress:
        outcome = fetching.fetch(request, progress)
    terminal.warn(outcome.warnings)
    terminal.show(*report(request.root, outcome.deliveries, request.dry_run))
    if outcome.failures:
        terminal.tell(f"error: {failure}" for failure in outcome.failures)
        terminal.tell(["The same command goes on with what is missing."])
    return 1 if outcome.failures else 0


def check(arguments: Namespace) -> int:
    from factory.cli.verdict import verdict
    from factory.workflow import checking

    with terminal.progress() as progress:
        checked = checking.check(arguments.path, arguments.overrides, progress)
    terminal.show(*verdict(checked.checks, checked.page))
    return 0 if checked.passed else 1


def validate(arguments: Namespace) -> int:
    from factory.cli.scores import scores
    from factory.workflow import validating

    empty = False
    given = arguments.overrides, arguments.config_dir, arguments.multirun
    for request in validating.requests(*given):
        with terminal.progress() as progress:
            validated = validating.validate(request, progress)
        terminal.warn(validated.summary.warnings)
        terminal.show(*scores(validated.summary), f"Report: {validated.page}")
        empty |= validated.is_empty
    return 1 if empty else 0


def retrieve(arguments: Namespace) -> int:
    from factory.workflow import retrieving

    with terminal.progress() as progress:
        written = retrieving.retrieve(
            arguments.path, arguments.overrides, arguments.config_dir, progress
        )
    terminal.show(*written.summary())
    return 0


def explain(arguments: Namespace) -> int:
    from factory.workflow import explaining

    with terminal.progress() as progress:
        text = explaining.explain(arguments.path, arguments.overrides, progress)
    terminal.show(text)
    return 0


def release(arguments: Namespace) -> int:
    from factory.release.seal import unverified_steps
    from factory.workflow import releasing

    folder = releasing.release(arguments.path, arguments.overrides)
    terminal.warn(f"{step} is unverified." for step in unverified_steps(folder))
    terminal.show(f"Released {folder}")
    return 0


def verify(arguments: Namespace) -> int:
    from factory.workflow import releasing

    with terminal.progress() as progress:
        result = releasing.verify(arguments.path, arguments.overrides, progress)
    terminal.show(*(f"{kind}: {path}" for path, kind in result.problems.items()))
    outcome = f"FAILED for {len(result.problems):,}" if result.problems else "all are intact"
    terminal.show(f"{result.files:,} files are listed; {outcome}")
    return 1 if result.problems else 0


def diff(arguments: Namespace) -> int:
    from factory.workflow import releasing

    with terminal.progress() as progress:
        text, page = releasing.diff(arguments.old, arguments.new, arguments.overrides, progress)
    terminal.show(text, f"\nPage: {page}")
    return 0


def inspect(arguments: Namespace) -> int:
    from factory.workflow import inspecting

    try:
        print(inspecting.inspect(arguments.path, arguments.overrides, arguments.config_dir))
    except inspecting.CannotDraft as error:
        print(error.description)
        raise
    return 0


def extract(arguments: Namespace) -> int:
    from factory.workflow import extracting

    with terminal.progress() as progress:
        series = extracting.extract(
            arguments.path, arguments.overrides, arguments.config_dir, progress
        )
    terminal.tell([series.summary, *series.notes])
    sys.stdout.writelines(f"{line}\n" for line in series.csv())
    return 0


def export(arguments: Namespace) -> int:
    from factory.workflow import exporting

    with terminal.progress() as progress:
        written = exporting.export(arguments.path, arguments.overrides, progress)
    terminal.tell(written.notes)
    terminal.warn(written.left_out)
    terminal.show(f"Exported {written.path}")
    return 0


def plot(arguments: Namespace) -> int:
    from factory.workflow import plotting

    with terminal.progress() as progress:
        written = plotting.plot(arguments.path, arguments.overrides, progress)
    terminal.tell(written.notes)
    terminal.warn(written.left_out)
    terminal.show(f"Picture: {written.path}")
    return 0


def view(arguments: Namespace) -> int:
    from factory.workflow import serving

    with serving.view(arguments.path, arguments.overrides) as viewer, suppress(KeyboardInterrupt):
        terminal.show(f"Open {viewer.url} in a browser. Ctrl-C ends it.")
        viewer.wait()
    return 0
