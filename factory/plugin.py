"""What the author of a step needs. docs/extending.md is the guide.

A package registers each step under the entry point group `smfactory.steps`, by its method's name.
"""

from factory.core.counts import DropCounts
from factory.core.grid import Pixels
from factory.core.parameters import Parameters, parameter
from factory.core.series import DailySeries, Flag
from factory.engine.step import FittedStep, Step
from factory.engine.timeline import Timeline
from factory.errors import Fault
from factory.spec.base import RecordName

__all__ = [
    "DailySeries",
    "DropCounts",
    "Fault",
    "FittedStep",
    "Flag",
    "Parameters",
    "Pixels",
    "RecordName",
    "Step",
    "Timeline",
    "parameter",
]
