"""One function for each command. Each returns the exit status."""

import time
from argparse import Namespace

from factory import workflow
from factory.cli import terminal
from factory.cli.outline import outline
from factory.cli.summary import summary


def build(arguments: Namespace) -> int:
    for request in _requests(arguments, runnable=True):
        began = time.monotonic()
        with terminal.progress() as progress:
            manifest = workflow.build(request, progress)
        terminal.warn(manifest.warnings)
        terminal.show(*summary(request.plan, manifest, time.monotonic() - began))
    return 0


def plan(arguments: Namespace) -> int:
    for request in _requests(arguments, runnable=False):
        terminal.warn(request.plan.warnings)
        terminal.show(*outline(request))
    return 0


def _requests(arguments: Namespace, runnable: bool) -> list[workflow.Request]:
    if arguments.multirun:
        return workflow.sweep(arguments.overrides, arguments.config_dir, runnable)
    return [workflow.request(arguments.overrides, arguments.config_dir, runnable)]
