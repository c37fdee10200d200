"""Kernels: the one way in which a loop is compiled.

Numba takes most of a second to start, so it is imported only when the first kernel is called.
"""

import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

COMPILING = "SMFACTORY_COMPILING"
"""The environment variable that names a file to create when a kernel has to be compiled."""

_Function = TypeVar("_Function", bound=Callable[..., Any])
_MATHS = ("core", "methods")  # import-linter lets these two import nothing else of ours


def kernel(loop: _Function) -> _Function:
    """A loop that Numba compiles on its first call and keeps on disk. NaN is honoured.

    Numba builds a kernel's constants and callees into it, but watches only the kernel's own file.
    It files the result under the function's qualified name, so that name gets a digest of every
    file that the kernel could depend on: once any of them changes, no old result is found.
    """
    layer = loop.__module__.partition(".")[2].partition(".")[0]
    loop.__qualname__ += "_" + source_digest(_MATHS if layer in _MATHS else ("",))[:12]
    return cast(_Function, Kernel(loop))


def sped_up_by(
    loop: Callable[..., Any], after: int = 30_000_000
) -> Callable[[_Function], _Function]:
    """Lets a kernel take over from a NumPy function, so that small jobs need no Numba.

    That happens `after` so many values of the first argument, on which NumPy should have spent
    about as long as Numba takes to start. Both must give the same bits.
    """

    def decorate(plain: _Function) -> _Function:
        done = 0

        @wraps(plain)
        def either(values: Any, *others: Any) -> Any:
            nonlocal done
            done += values.size
            return (loop if done > after else plain)(values, *others)

        vars(either)["loop"] = loop  # beside `__wrapped__`, so that the two can be compared
        return cast(_Function, either)

    return decorate


class Kernel:
    """A loop, and its compiled form once that is needed."""

    def __init__(self, loop: Callable[..., Any]) -> None:
        self._loop = loop

    @cached_property
    def compiled(self) -> Any:
        return _compiler()(self._loop)

    def __call__(self, *arguments: Any) -> Any:
        return self.compiled(*arguments)


@cache
def _compiler() -> Any:
    import numba
    from numba.core import event
    from numba.extending import typeof_impl

    class Notice(event.Listener):
        def on_start(self, _: object) -> None:
            if path := os.environ.get(COMPILING):
                with suppress(OSError):
                    Path(path).touch()

        def on_end(self, _: object) -> None:
            pass

    event.register("numba:compile", Notice())
    typeof_impl.register(Kernel)(lambda callee, _: numba.typeof(callee.compiled))
    return numba.njit(cache=True, error_model="numpy")


@cache
def source_digest(subpackages: tuple[str, ...]) -> str:
    """The SHA-256 of the source of some of our subpackages; "" stands for all of them."""
    root, digest = Path(__file__).resolve().parents[1], hashlib.sha256()
    for path in sorted(path for name in subpackages for path in (root / name).rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()
