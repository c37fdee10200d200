"""Memory that runs out, in the several forms in which Python and its libraries report it."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager

from factory.errors import RecipeError, RunError

_MESSAGE = (
    "Memory ran out. Free some memory, or ask for less at once "
    "(workers=1, a smaller domain= or file); a build goes on from its finished tasks."
)
_SIGNS = (
    "MemoryError",  # in the traceback of a worker, which arrives as text
    "can't start new thread",
    "failed to map segment",
    "Memory allocation",
    "Cannot allocate memory",
    "bad_alloc",
)


def is_out_of_memory(error: BaseException) -> bool:
    if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
        return True
    if any(sign in str(error) for sign in _SIGNS):
        return True
    return error.__cause__ is not None and is_out_of_memory(error.__cause__)


def raise_if_out_of_memory(error: Exception) -> None:
    """For a handler of any error, which must not blame a file or a check for the machine."""
    if is_out_of_memory(error):
        raise MemoryError(str(error)) from None


@contextmanager
def reporting_memory_errors() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if isinstance(error, RecipeError) or not is_out_of_memory(error):
            raise
        raise RunError(_MESSAGE) from None
