"""Running tasks on local processes, and skipping those that the cache has finished."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import as_completed
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol, TypeVar

import loky
from loky.process_executor import BrokenProcessPool

from factory.core.progress import Progress, silent
from factory.errors import RunError
from factory.io.cache import Cache, NewEntry, TaskResult

_Result = TypeVar("_Result")
_WORKERS = {
    **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
    "LOKY_MAX_MEMORY_LEAK_SIZE": "4e9",  # by default it takes one large task for a leak
}


@dataclass
class Executor:
    """A pool of local processes. They start when there is first work for more than one."""

    workers: int
    progress: Progress = silent
    _pool: loky.ProcessPoolExecutor | None = None
    _has_worked: bool = False

    def get_ready(self, call: Callable[[], object]) -> None:
        """Start the workers on a call that only loads code, while this process does other work."""
        for _ in range(self.workers if self.workers > 1 else 0):
            self._started().submit(call)

    def map(
        self,
        stage: str,
        calls: Sequence[Callable[[], _Result]],
        meanwhile: Callable[[], object] = tuple,
    ) -> list[_Result]:
        """The results of some calls, in order. `meanwhile` runs here while the workers are busy."""
        results: dict[int, _Result] = {}
        if calls:
            self.progress(stage, 0, len(calls))
        for index, result in self._completed(calls, meanwhile):
            results[index] = result
            self.progress(stage, len(results), len(calls))
        return [results[index] for index in range(len(calls))]

    def _completed(
        self, calls: Sequence[Callable[[], _Result]], meanwhile: Callable[[], object]
    ) -> Iterator[tuple[int, _Result]]:
        if self.workers == 1 or (len(calls) <= 1 and not self._has_worked):
            meanwhile()
            yield from enumerate(call() for call in calls)
            return
        self._has_worked = True
        try:
            futures = {self._started().submit(call): i for i, call in enumerate(calls)}
            meanwhile()
            for future in as_completed(futures):
                yield futures.pop(future), future.result()
        except BrokenProcessPool:
            raise RunError(
                "A worker process died, perhaps for lack of memory. Run the same command again "
                "to go on from the finished tasks, with fewer workers= if it happens again."
            ) from None

    def _started(self) -> loky.ProcessPoolExecutor:
        self._pool = self._pool or loky.ProcessPoolExecutor(
            self.workers, initializer=_serve, initargs=(os.getpid(),), env=_WORKERS
        )
        return self._pool

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown(kill_workers=True)
            self._pool, self._has_worked = None, False


@contextmanager
def executor(workers: int | None, progress: Progress = silent) -> Iterator[Executor]:
    running = Executor(workers or loky.cpu_count(), progress)
    try:
        yield running
    finally:
        running.close()


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if hasattr(os, "nice"):
        os.nice(3)  # what the parent does meanwhile cannot be shared out, so it goes first

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


class Task(Protocol):
    """Work that fills one entry of the cache."""

    @property
    def key(self) -> str: ...

    def run(self, cache: Cache, entry: NewEntry) -> None: ...


@dataclass(frozen=True)
class _Call:
    task: Task
    cache: Cache
    is_large: bool

    def __call__(self) -> TaskResult:
        with self.cache.create(self.task.key, self.is_large) as entry:
            self.task.run(self.cache, entry)
        return entry.result


@dataclass
class Runner:
    """An executor with a cache. `used` collects the keys that the build depends on."""

    executor: Executor
    cache: Cache
    out: Path
    used: set[str] = field(default_factory=set)

    def finished(self, key: str) -> TaskResult | None:
        """A task's result, if it is done and the files that it wrote are still as it left them."""
        self.used.add(key)
        result = self.cache.result(key)
        return result if result and all(f.is_unchanged(self.out) for f in result.outputs) else None

    def run(self, stage: str, tasks: Sequence[Task], are_large: bool = False) -> list[TaskResult]:
        """The results of some tasks, of which the finished ones are not run again."""
        results = [self.finished(task.key) for task in tasks]
        due = (task for task, done in zip(tasks, results, strict=True) if not done)
        calls = [_Call(task, self.cache, are_large) for task in due]
        fresh = iter(self.executor.map(stage, calls))
        return [result or next(fresh) for result in results]
