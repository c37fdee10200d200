"""The files of a sensor that hold some days, whatever their names suggest."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from factory.core.calendar import overlap
from factory.errors import InputError
from factory.io.observations.sensor_file import open_sensor_file
from factory.io.read.discovery import InputFile, find
from factory.spec.sensor import Sensor


def files_of(root: Path, sensor: Sensor, days: range) -> list[InputFile]:
    """The files that may serve `days`, in the order in which they are to be read.

    A date in a name spares opening a file. But a month's file may be named for its first day, so
    those named just before and after `days` are opened, and if one holds more, all are.
    """
    files, time = find(root, *sensor.source.patterns), sensor.variables.get("time")
    if not (time and time.from_name):
        probes = (_with_days_held(root, sensor, file) for file in _probes(files, days))
        if any(file.held is not None for file in probes):
            files = [_with_days_held(root, sensor, file) for file in files]
    return in_reading_order([file for file in files if file.may_serve(days)], sensor)


def in_reading_order(files: Sequence[InputFile], sensor: Sensor) -> list[InputFile]:
    """Of repeated observations the one that is read first counts, so `overlap` sets the order."""
    return list(reversed(files) if sensor.source.overlap == "last" else files)


def _probes(files: Sequence[InputFile], days: range) -> list[InputFile]:
    """The last file that is named before `days`, the first within them, and the first after."""
    dated = sorted((file for file in files if file.start), key=lambda file: file.days.start)
    before = [file for file in dated if file.days.stop <= days.start]
    within = [file for file in dated if file.may_serve(days)]
    after = [file for file in dated if file.days.start >= days.stop]
    return [*before[-1:], *within[:1], *after[:1]]


def _with_days_held(root: Path, sensor: Sensor, file: InputFile) -> InputFile:
    try:
        with open_sensor_file(root, file, sensor.model_copy(update={"retrieval": None})) as source:
            period = source.period()
    except InputError:  # if it is read, its fault is reported then
        return file
    if period is None:
        return file
    first, last = np.floor(np.array(period) + 0.5).astype(int).tolist()
    held = range(first, last + 1)
    return file if overlap(held, file.days) == held else replace(file, held=held)
