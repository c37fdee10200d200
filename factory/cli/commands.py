"""One function for each command. Each returns the exit status, and imports only what it needs."""

from argparse import Namespace

from factory.cli import terminal


def build(arguments: Namespace) -> int:
    from factory.cli.summary import summary
    from factory.cli.verdict import verdict
    from factory.workflow import building

    passed = True
    for request in building.requests(arguments.overrides, arguments.config_dir, arguments.multirun):
        with terminal.progress() as progress:
            built = building.build(request, progress)
        terminal.warn(built.manifest.warnings)
        terminal.show(
            *summary(request.plan, built), *verdict(built.checked.checks, built.checked.page)
        )
        passed &= built.checked.passed
    return 0 if passed else 1


def plan(arguments: Namespace) -> int:
    from factory.cli.outline import outline
    from factory.workflow.building import requests

    for request in requests(
        arguments.overrides, arguments.config_dir, arguments.multirun, runnable=False
    ):
        terminal.warn(request.plan.warnings)
        terminal.show(*outline(request))
    return 0


def check(arguments: Namespace) -> int:
    from factory.cli.verdict import verdict
    from factory.workflow import checking

    with terminal.progress() as progress:
        checked = checking.check(arguments.path, arguments.overrides, progress)
    terminal.show(*verdict(checked.checks, checked.page))
    return 0 if checked.passed else 1


def explain(arguments: Namespace) -> int:
    from factory.workflow import explaining

    with terminal.progress() as progress:
        text = explaining.explain(arguments.path, arguments.overrides, progress)
    terminal.show(text)
    return 0
