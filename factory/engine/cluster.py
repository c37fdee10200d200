"""The same tasks on a Dask cluster. Its workers see the same folders under the same paths."""

import pickle
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import cloudpickle

from factory.engine.executor import Executor
from factory.engine.keys import key_of
from factory.errors import Fault, RecipeError, RunError

_Result = TypeVar("_Result")
_CONNECT_SECONDS = 15
_ONE_AT_A_TIME = threading.Lock()  # the NetCDF library is not safe for threads


def connect(address: str) -> Any:
    try:
        import distributed
    except ImportError:
        fault = Fault("executor", "Dask is not installed.", "Install smfactory[cluster].")
        raise RecipeError([fault]) from None
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        problem = f"no scheduler answers at {address} ({error})."
        raise RecipeError(
            [Fault("executor.address", problem, "Start one, or mend this.")]
        ) from None


@dataclass
class ClusterExecutor(Executor):
    """The scheduler gives a dead worker's tasks to another."""

    client: Any = None
    _pending: dict[Any, int] = field(default_factory=dict)

    def get_ready(self, call: Callable[[], object]) -> None:
        """A cluster's workers are running already."""

    def _completed(
        self, calls: Sequence[Callable[[], _Result]], meanwhile: Callable[[], object]
    ) -> Iterator[tuple[int, _Result]]:
        import distributed

        for index, call in enumerate(calls):
            future = self.client.submit(_run, key_of(), cloudpickle.dumps(call), pure=False)
            self._pending[future] = index
        meanwhile()
        try:
            for future in distributed.as_completed(list(self._pending), loop=self.client.loop):
                yield self._pending.pop(future), future.result()
        except (distributed.KilledWorker, distributed.CancelledError) as error:
            raise RunError(
                f"The cluster lost a task: {error}. Run the same command again to go on."
            ) from None

    def close(self) -> None:
        for future in self._pending:
            future.release()
        self._pending.clear()


def _run(code: str, call: bytes) -> Any:
    """The call comes pickled, so that Dask does not search its arrays for futures."""
    if code != key_of():
        raise RunError("A worker of the cluster has another smfactory. Install the same on all.")
    with _ONE_AT_A_TIME:
        return pickle.loads(call)()
