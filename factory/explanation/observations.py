"""What a sensor saw at one pixel on one day, and what became of each observation."""

from collections.abc import Iterator
from datetime import datetime, timedelta

import numpy as np

from factory.core.observations import Observations
from factory.core.series import describe_advisories, describe_flags, digits, source_code
from factory.engine.ingest import Ingest
from factory.spec.sensor import UNITS


def describe_observations(
    step: Ingest, read: Observations, taken: Observations, day: int
) -> Iterator[str]:
    """Three lines for each observation that was read. `taken` are those that resampling kept."""
    sensor, rows = step.rules.sensor, np.flatnonzero(read.day == day)
    yield f"\nObservations of {sensor.name}"
    if not rows.size:
        yield f"  none within {step.resampler.radius_km:.1f} km and 12 hours"
    bands = {bit: name for name, bit in step.rules.band_bits.items()}
    shown = sorted(set(sensor.variables_in_rules().values()) - sensor.moisture_variables)
    for row in rows[np.argsort(read.time[rows], kind="stable")]:
        time, sm = (
            datetime(1970, 1, 1) + timedelta(seconds=round(read.time[row] * 86400)),
            read.sm[row],
        )
        value = f"{digits(sm)} {UNITS[sensor.measures]}" if np.isfinite(sm) else "no value"
        details = [f"band {bands[int(source_code(read.source_bits[row], 'band'))]}"]
        details += [f"{key} {_text(read.variable(key)[row])}" for key in shown]
        if advisory := source_code(read.source_bits[row], "advisory"):
            details.append(f"advisory: {describe_advisories(int(advisory))}")
        yield f"  {read.columns['path'][row]}"
        yield (
            f"    {time:%Y-%m-%d %H:%M:%S} UTC ({(read.time[row] - day) * 24:+.2f} h), "
            f"{read.distance_km[row]:.1f} km away at "
            f"{read.columns['latitude'][row]:.3f}, {read.columns['longitude'][row]:.3f}"
        )
        yield f"    {value} ({', '.join(details)}): {_fate(step, read, row, taken)}"


def _text(value: object) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else f"{value:.6g}"


def _fate(step: Ingest, read: Observations, row: int, taken: Observations) -> str:
    if read.rejection[row]:
        return f"dropped, {step.rules.rejections[read.rejection[row] - 1]}"
    if read.flag[row]:
        return f"flagged, {describe_flags(read.flag[row])}"
    same = (taken.day == read.day[row]) & (taken.time_offset_days == read.time_offset_days[row])
    same &= taken.sm == np.float32(read.sm[row])
    return "TAKEN" if same.any() else f"dropped, {step.resampler.drop_reason}"
