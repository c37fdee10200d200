"""A step in its place in the graph: what feeds it, and how it is called."""

import inspect
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, Literal, Protocol, get_type_hints

import numpy as np

from factory.core.counts import DropCounts
from factory.core.parameters import Parameters
from factory.core.series import DailySeries
from factory.engine.registry import code_sha256
from factory.engine.step import FittedStep, MapStep, Step
from factory.errors import FactoryError, RunError
from factory.io.manifest import Plugin
from factory.io.memory import raise_if_out_of_memory

Wire = str | tuple[str, ...] | Mapping[str, str] | None
"""The node, or the nodes, whose values make one input."""

VALUES_ADDED = "values added"


class NodeValues(Protocol):
    def __getitem__(self, name: str, /) -> Any: ...


@dataclass(frozen=True)
class Node:
    """A call of a step's `apply` or `fit`.

    `wiring` has the nodes behind each input by its name. `stored_as` is the folder in parameters/
    or the file in maps/. A step that a recipe lists has that recipe key in `listed_as`.
    """

    step: Step
    wiring: Mapping[str, Wire]
    action: Literal["apply", "fit"] = "apply"
    title: str = ""
    bounds: tuple[float, float] | None = None
    stored_as: str = ""
    listed_as: str = ""
    plugin: Plugin | None = None

    @property
    def function(self) -> Callable[..., Any]:
        return getattr(self.step, self.action)  # type: ignore[no-any-return]

    @cached_property
    def inputs(self) -> tuple[str, ...]:
        """The nodes that must run before this one."""
        found: list[str] = []
        for argument in arguments_of(self.function):
            _each(self.wiring.get(argument), found.append)
        return tuple(found)

    @property
    def is_cached(self) -> bool:
        return bool(self.stored_as) or self.step.cached

    @property
    def is_map(self) -> bool:
        return isinstance(self.step, MapStep)

    @property
    def value_type(self) -> type[Parameters]:
        """The class of a cached node's value."""
        return get_type_hints(self.function)["return"]  # type: ignore[no-any-return]

    @property
    def settings(self) -> str:
        """All that its value depends on, beside its inputs and our own code."""
        return repr((type(self.step), dict(self.step), self.action, self.bounds, self.plugin))

    def describe(self) -> str:
        if self.action == "fit" and isinstance(self.step, FittedStep):
            return f"fit on {self.step.describe_window()}"
        provider = f", from {self.plugin.package} {self.plugin.version}" if self.plugin else ""
        return self.step.describe() + provider

    def run(self, values: NodeValues, **context: Any) -> tuple[Any, DropCounts | None]:
        """The node's value, and its counts if it keeps any."""
        counts = DropCounts()
        with self._blaming_plugin():
            arguments = self._arguments(self.function, values, counts=counts, **context)
            if self.action == "fit" and isinstance(step := self.step, FittedStep):
                arguments = {n: _cut(v, step.fitting_days(n)) for n, v in arguments.items()}
            value = self.function(**arguments)
            if self.listed_as and self.action == "fit":
                _require_parameters(value, self.value_type, len(context["pixels"]))
            elif self.listed_as:
                value = _accounted(values[str(self.wiring["source"])], value, counts)
        if isinstance(value, DailySeries):
            counts.kept = value.count()
        return value, counts if isinstance(value, DailySeries) or "counts" in arguments else None

    def explain(self, values: NodeValues, **context: Any) -> list[str]:
        with self._blaming_plugin():
            return list(self.step.explain(**self._arguments(self.step.explain, values, **context)))

    def _arguments(
        self, function: Callable[..., Any], values: NodeValues, **context: Any
    ) -> dict[str, Any]:
        def fetch(name: str) -> Any:
            # Other steps share the value, and a plug-in may write into what it is given.
            return _own_copy(values[name]) if self.plugin else values[name]

        context["bounds"] = self.bounds
        return {
            name: _each(self.wiring[name], fetch) if name in self.wiring else context[name]
            for name in arguments_of(function)
        }

    @contextmanager
    def _blaming_plugin(self) -> Iterator[None]:
        if self.plugin is None:
            yield
            return
        who = f"{self.listed_as}: the step from {self.plugin.package} {self.plugin.version}"
        if code_sha256(type(self.step).__module__) != self.plugin.code_sha256:
            raise RunError(f"{who} has other code on a worker. Install the same on all.")
        try:
            yield
        except (FactoryError, OSError):
            raise
        except StepError as error:
            raise RunError(f"{who} {error}") from None
        except Exception as error:
            raise_if_out_of_memory(error)
            frames = traceback.extract_tb(error.__traceback__)
            own = [f for f in frames if f.filename == inspect.getfile(type(self.step))] or frames
            where = f"{own[-1].filename}, line {own[-1].lineno}"
            raise RunError(f"{who} failed at {where}: {error!r}") from error


class StepError(Exception):
    """A listed step's result breaks the rules that all steps keep."""


def arguments_of(function: Callable[..., Any]) -> list[str]:
    """The names of the inputs that a step's method asks for."""
    if inspect.ismethod(function):
        return _parameters_of(function.__func__)[1:]
    return _parameters_of(function)[:]


@cache
def _parameters_of(function: Callable[..., Any]) -> list[str]:
    found = inspect.signature(function).parameters.values()
    return [p.name for p in found if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]


def _each(value: Any, change: Callable[[Any], Any]) -> Any:
    """A value, or each member of a tuple or a mapping, changed. None stays."""
    if isinstance(value, Mapping):
        return {key: change(member) for key, member in value.items()}
    if isinstance(value, tuple):
        return tuple(map(change, value))
    return None if value is None else change(value)


def _own_copy(value: Any) -> Any:
    """A copy. In a series, what means something only beside a value is blank elsewhere."""
    value = deepcopy(value)
    if isinstance(value, DailySeries):
        gaps = ~value.has_value
        value.uncertainty[gaps], value.time_offset_days[gaps], value.source_bits[gaps] = (
            np.nan,
            0,
            0,
        )
    return value


def _cut(argument: Any, days: range) -> Any:
    return _each(argument, lambda own: own.during(days) if isinstance(own, DailySeries) else own)


def _require_parameters(fitted: object, kind: type[Parameters], n_points: int) -> None:
    if not isinstance(fitted, kind) or not fitted.columns():
        raise StepError(f"must return {kind.__name__}, with its arrays, from `fit`.")
    for name, values in fitted.columns().items():
        notes = kind.notes()[name]
        further = np.ndim(values) - len(notes.dimensions)
        if np.shape(values)[:further] not in ((n_points,), (n_points, 12)):
            axes = ", ".join(("points", *notes.dimensions))
            raise StepError(f"gives {name} the shape {np.shape(values)}, which is not ({axes}).")
        if not (notes.codes or values.dtype in ("f4", "f8", "i1", "i2", "i4", bool)):
            raise StepError(f"gives {name} as {values.dtype}. Use a float, bool or int32 array.")


def _accounted(source: DailySeries, result: object, counts: DropCounts) -> DailySeries:
    """A listed step's result in the usual types, if no value has vanished without a reason."""
    if not isinstance(result, DailySeries) or result.first_day != source.first_day:
        raise StepError("must return a DailySeries of the days that it was given.")
    if any(np.shape(array) != source.sm.shape for array in result.arrays):
        raise StepError(f"must keep the shape {source.sm.shape} of the series that it was given.")
    pairs = zip(result.arrays, source.arrays, strict=True)
    result = DailySeries(source.first_day, *(np.ascontiguousarray(a, b.dtype) for a, b in pairs))
    lost, counted = np.sum(source.has_value & ~result.has_value), sum(counts.dropped.values())
    if lost != counted:
        raise StepError(
            f"dropped {lost:,} values, and gave a reason for {counted:,}. "
            "It should drop them with `source.without(where, flag, reason, counts)`."
        )
    counts.note(VALUES_ADDED, np.sum(result.has_value & ~source.has_value))
    return result
