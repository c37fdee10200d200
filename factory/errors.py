"""The errors that smfactory raises on purpose. Each message is meant for the user to read."""

from collections.abc import Iterable
from dataclasses import dataclass


class FactoryError(Exception):
    """Base of every error that is raised on purpose."""


@dataclass(frozen=True)
class Fault:
    """One thing wrong with a recipe: where, what, and what to do."""

    key: str
    problem: str
    remedy: str

    def __str__(self) -> str:
        return f"{self.key}: {self.problem}\n  {self.remedy}"


class RecipeError(FactoryError):
    """The request is wrong; `faults` holds everything that was found."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = tuple(dict.fromkeys(faults))
        super().__init__(self.faults)

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


class InputError(FactoryError):
    """An input file is missing, damaged or not what its declaration says."""


class RunError(FactoryError):
    """The request was sound, but the run could not finish."""
