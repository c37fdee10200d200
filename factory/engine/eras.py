"""How a plan joins its eras: which days rest on a bridge, and how much of a trend survives.

A steady trend with no weather is sent through the plan, each value being its own day's number.
A scaling can only shift such a series, and a merging averages it.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from factory.core.arrays import Bool, Float64
from factory.engine.node import Node, Wire
from factory.engine.plan import Plan
from factory.engine.timeline import SensorPeriod, days_of, label_of
from factory.engine.writing import WriteProduct
from factory.methods.statistics import mean
from factory.spec.base import describe_days
from factory.spec.chain import Scaling

_ANOTHER_ERA_DAYS = 365


@dataclass(frozen=True)
class _Trend:
    """A steady trend as a node passes it on, NaN where there is no sensor.

    `bridges` has the days that rest on each bridge, and `levelled` the recipe keys of the scalings
    that have put two eras on one level.
    """

    subject: str
    values: Float64
    bridges: Mapping[str, Bool]
    levelled: tuple[str, ...] = ()

    @property
    def present(self) -> Bool:
        return ~np.isnan(self.values)

    def on(self, days: Bool) -> "_Trend":
        bridges = {name: own & days for name, own in self.bridges.items() if (own & days).any()}
        return replace(self, values=np.where(days, self.values, np.nan), bridges=bridges)


class Eras:
    """The joins of a plan that covers its recipe's whole span, and still has its fits."""

    def __init__(self, plan: Plan) -> None:
        self._nodes, self._recipe = plan.nodes, plan.recipe
        self._products = plan.steps_of(WriteProduct)
        self._day = np.arange(plan.recipe.span.start, plan.recipe.span.stop)
        self._known: dict[str, _Trend] = {}

    def trend_kept(self, name: str) -> float:
        """The share of a steady trend that is left at a node, if all bridges have the true one."""
        trend = self._at(name)
        if trend.present.sum() < 2:
            return 1.0
        return float(np.polyfit(self._day[trend.present], trend.values[trend.present], 1)[0])

    def trend_kept_by_product(self) -> dict[str, float]:
        products = self._products.items()
        return {step.description.product.name: self.trend_kept(name) for name, step in products}

    def levelled_by(self, name: str) -> tuple[str, ...]:
        """The keys of the scalings behind a node that match one era to another's distribution."""
        return tuple(dict.fromkeys(self._at(name).levelled))

    def bridged_periods(self, name: str) -> Iterator[str]:
        """For each bridge behind a node, the days whose level depends on it."""
        for bridge, days in self._at(name).bridges.items():
            edges = np.flatnonzero(np.diff(days, prepend=False, append=False)) + self._day[0]
            runs = map(range, edges[::2], edges[1::2])
            yield f"{' and '.join(map(describe_days, runs))}: {bridge}"

    def _at(self, name: str) -> _Trend:
        if name not in self._known:
            self._known[name] = self._through(name, self._nodes[name])
        return self._known[name]

    def _through(self, name: str, node: Node) -> _Trend:
        subject = name.partition(".")[2]
        if isinstance(node.step, Scaling):
            return self._scaled(node, node.step)
        if "source" in node.wiring:
            return self._of(node.wiring["source"])
        if isinstance(sensors := node.wiring.get("sensors"), Mapping):
            periods: Sequence[SensorPeriod] = dict(node.step)["periods"]
            parts = [self._at(sensors[p.sensor]).on(self._within(p.days)) for p in periods]
            return self._merged(subject, parts)
        if "active" in node.wiring:
            return self._merged(name, [self._of(node.wiring[k]) for k in ("active", "passive")])
        if not name.startswith("resample."):
            return self._at(node.inputs[0])
        rising = self._day.astype(np.float64)
        return _Trend(subject, rising, {}).on(self._within(days_of(self._recipe, subject)))

    def _of(self, wire: Wire) -> _Trend:
        parts = [self._at(name) for name in ([wire] if isinstance(wire, str) else wire or ())]
        return self._merged(parts[0].subject, parts)

    def _merged(self, subject: str, parts: Sequence[_Trend]) -> _Trend:
        bridges: dict[str, Bool] = {}
        for part in parts:
            bridges |= {
                name: days | bridges.get(name, False) for name, days in part.bridges.items()
            }
        values = mean(np.column_stack([part.values for part in parts]))
        return _Trend(subject, values, bridges, sum((part.levelled for part in parts), ()))

    def _scaled(self, node: Node, how: Scaling) -> _Trend:
        fit, source = self._nodes[str(node.wiring["fitted"])], self._of(node.wiring["source"])
        window, reference_window = how.window, how.reference_window or how.window
        x = self._of(fit.wiring["source"]).on(self._within(self._recipe.days_of(window)))
        y = self._of(fit.wiring["reference"])
        y = y.on(self._within(self._recipe.days_of(reference_window)))
        levelled = source.levelled + y.levelled
        if how.pairing == "time":
            y = y.on(x.present)
            shift, bridges = _mean(y.values - x.values), [*y.bridges]
        elif how.bridge:
            z = self._of(fit.wiring["bridge"]).on(x.present | y.present)
            shift = _mean(y.values - z.values) - _mean(x.values - z.values)
            bridges = [self._in_words(x.subject, how), *y.bridges, *z.bridges]
            levelled += z.levelled
        else:
            shift, bridges = _mean(y.values) - _mean(x.values), [*y.bridges]
            if abs(shift) > _ANOTHER_ERA_DAYS:
                levelled += (self._key_of(fit),)
        rests_on = {**source.bridges, **dict.fromkeys(bridges, source.present)}
        return _Trend(source.subject, source.values + shift, rests_on, levelled)

    def _in_words(self, subject: str, how: Scaling) -> str:
        names = subject, how.references[0], how.bridge or ""
        own, reference, bridge = (label_of(self._recipe, name) for name in names)
        is_model = getattr(self._recipe.sensors.get(names[2]), "kind", None) == "model"
        return f"{own} is joined to {reference} through {'the model ' if is_model else ''}{bridge}"

    def _key_of(self, fit: Node) -> str:
        declared = fit.stored_as in self._recipe.scaling
        return fit.listed_as or (f"scaling.{fit.stored_as}" if declared else "merging.scaling")

    def _within(self, days: range) -> Bool:
        return (self._day >= days.start) & (self._day < days.stop)


def _mean(values: Float64) -> float:
    return float(mean(values[None])[0])
