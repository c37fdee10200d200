"""Arguments, and errors as messages and exit codes."""

import argparse
import atexit
import gc
import io
import os
import sys
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

from factory.cli.usage import COMMANDS
from factory.errors import FactoryError, RecipeError, RunError
from factory.io.memory import reporting_memory_errors

_EXITS = (
    "exit status: 0 done, 1 a check failed or the run could not finish, 2 wrong request or input"
)
_SMALL = ("plan", "explain", "inspect", "extract")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "smfactory",
        description="Build satellite soil moisture climate records from configuration.",
        epilog=_EXITS,
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {version('smfactory')}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, usage in COMMANDS.items():
        command = commands.add_parser(
            name,
            help=usage.purpose,
            description=usage.purpose,
            epilog=usage.options,
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        add = command.add_argument
        for argument, meaning in usage.paths.items():
            add(argument, type=Path, metavar=argument.upper(), help=meaning)
        add("overrides", nargs="*", metavar="KEY=VALUE", help="see below")
        if usage.composes:
            add("--config-dir", "-cd", type=Path, metavar="DIR", help="your own YAML")
        if usage.sweeps:
            add("-m", "--multirun", action="store_true", help="sweep key=a,b values")
    return parser


def _parse(argv: Sequence[str] | None) -> argparse.Namespace:
    """Overrides may stand on both sides of an option, which argparse alone does not allow."""
    parser = _parser()
    arguments, rest = parser.parse_known_args(argv)
    if unknown := [text for text in rest if text.startswith("-") or "overrides" not in arguments]:
        parser.error(f"unrecognized arguments: {' '.join(unknown)}")
    arguments.overrides = [*getattr(arguments, "overrides", ()), *rest]
    return arguments


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parse(argv)
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.encoding.lower() != "utf-8":
        sys.stdout.reconfigure(errors="backslashreplace")  # a name may not fit the locale
    if arguments.command in _SMALL:
        gc.set_threshold(50_000)  # they mostly import, which leaves no garbage to look for
    atexit.register(gc.freeze)  # the last collection would take half a second, and free nothing
    try:
        with reporting_memory_errors():
            from factory.cli import commands  # slow, and --help has no need of it

            return int(getattr(commands, arguments.command)(arguments))
    except FactoryError as error:
        count = len(error.faults) if isinstance(error, RecipeError) else 1
        sys.stderr.write(f"{count} faults:\n{error}\n" if count > 1 else f"error: {error}\n")
        return 1 if isinstance(error, RunError) else 2
    except KeyboardInterrupt:
        sys.stderr.write("Interrupted. The same command goes on from the finished tasks.\n")
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
