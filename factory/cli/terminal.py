"""The two consoles, and progress: a bar on a terminal, a line for each stage in a log."""

import os
import sys
import tempfile
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

from rich import progress as bars
from rich.console import Console
from rich.table import Table

from factory.core.kernels import COMPILING
from factory.core.progress import Progress

_COMPILING = "Compiling numerical kernels. They are kept, so the next run is quicker."


def console(stderr: bool = False) -> Console:
    """A console that never takes users' text for markup, and does not fold a log's lines."""
    width = None if (sys.stderr if stderr else sys.stdout).isatty() else 200
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, width=width)


def table(*headers: str, right: Iterable[str] = ()) -> Table:
    result = Table(box=None, pad_edge=False, header_style="bold")
    for header in headers:
        result.add_column(header, justify="right" if header in right else "left", overflow="fold")
    return result


def show(*items: Table | str) -> None:
    out = console()
    for item in items:
        with out.capture() as captured:
            out.print("" if item == "\n" else item, soft_wrap=isinstance(item, str))
        sys.stdout.write("".join(f"{line.rstrip()}\n" for line in captured.get().splitlines()))
    sys.stdout.flush()


def tell(lines: Iterable[str]) -> None:
    for line in lines:
        console(stderr=True).print(line, soft_wrap=True)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        console(stderr=True).print(f"warning: {warning}", style="yellow", soft_wrap=True)


@contextmanager
def progress() -> Iterator[Progress]:
    errors = console(stderr=True)
    columns = bars.BarColumn(), bars.MofNCompleteColumn(), bars.TimeElapsedColumn()
    display = bars.Progress(
        "{task.description:12}", *columns, console=errors, disable=not errors.is_terminal
    )
    current: dict[str, tuple[bars.TaskID, float]] = {}

    def report(stage: str, done: int, total: int) -> None:
        if done == 0:
            current[stage] = display.add_task(stage, total=total), time.monotonic()
        task, began = current[stage]
        display.update(task, completed=done)
        if not errors.is_terminal and done and 10 * done // total > 10 * (done - 1) // total:
            seconds = time.monotonic() - began
            if done == total or seconds > 30:
                errors.print(f"{stage}: {done}/{total} tasks, {seconds:.1f} s")

    with display if errors.is_terminal else nullcontext(), _telling_of_compilation(errors):
        yield report


@contextmanager
def _telling_of_compilation(errors: Console) -> Iterator[None]:
    """Says so, once, if this process or a worker that it starts has to compile a kernel."""
    ended = threading.Event()

    def watch(mark: Path) -> None:
        while not ended.wait(0.5):
            if mark.exists():
                errors.print(_COMPILING, soft_wrap=True)
                return

    with tempfile.TemporaryDirectory(prefix="smfactory-") as folder:
        os.environ[COMPILING] = str(mark := Path(folder, "compiling"))
        threading.Thread(target=watch, args=(mark,), daemon=True).start()
        try:
            yield
        finally:
            ended.set()
            os.environ.pop(COMPILING, None)
