"""What a sensor saw at one pixel on one day, and what became of each observation."""

from collections.abc import Iterator
from datetime import datetime, timedelta

import numpy as np

from factory.engine.steps.chain import Ingest
from factory.explanation.narration import flags, number
from factory.io.read.readings import Readings
from factory.io.read.rules import NOT_NEAREST, Judged, judge
from factory.methods.records import Records
from factory.spec.sensor import UNITS


def observations(step: Ingest, readings: Readings, records: Records, day: int) -> Iterator[str]:
    sensor = step.rules.sensor
    yield f"\nObservations of {sensor.name}"
    if not len(readings):
        yield f"  none within {step.radius_km:.1f} km and 12 hours"
        return
    judged = judge(readings, step.rules)
    bands = {bit: name for name, bit in step.rules.band_bits.items()}
    shown = sorted(set(sensor.variables_in_rules().values()) - sensor.moisture_variables)
    for row in np.argsort(readings.time, kind="stable"):
        time = datetime(1970, 1, 1) + timedelta(seconds=round(readings.time[row] * 86400))
        band = bands[judged.band[row]]
        value = (
            f"{number(judged.sm[row])} {UNITS[sensor.measures]}"
            if np.isfinite(judged.sm[row])
            else "no value"
        )
        details = [f"band {band}", *(f"{key} {_text(readings[key][row])}" for key in shown)]
        yield f"  {readings['@file'][row]}"
        yield (
            f"    {time:%Y-%m-%d %H:%M:%S} UTC ({(readings.time[row] - day) * 24:+.2f} h), "
            f"{readings['@distance_km'][row]:.1f} km away at "
            f"{readings['@latitude'][row]:.3f}, {readings.longitude[row]:.3f}"
        )
        fate = _fate(judged, row, readings.time[row], records, day)
        yield f"    {value} ({', '.join(details)}): {fate}"


def _text(value: object) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else f"{value:.6g}"


def _fate(judged: Judged, row: int, time: float, records: Records, day: int) -> str:
    if reason := next((reason for reason, where in judged.rejected.items() if where[row]), None):
        return f"dropped, {reason}"
    if judged.flag[row]:
        return f"flagged, {flags(judged.flag[row])}"
    same = (
        abs(time - day - records.offset[0]) < 1e-6 and np.float32(judged.sm[row]) == records.sm[0]
    )
    return "TAKEN" if same else f"dropped, {NOT_NEAREST}"
