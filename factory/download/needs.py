"""A sensor's days and area as a need, and the record of the area that its files were cut to."""

import json
import math
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from factory.core.calendar import overlap
from factory.core.grid import CCI_GRID, DEGREE_KM, Box, Pixels
from factory.download.remote import Need
from factory.errors import Fault, RecipeError
from factory.io import masks
from factory.io.files import publish, refuse_links_leaving
from factory.io.read.discovery import find
from factory.spec.base import day_number
from factory.spec.sensor import Sensor

_CUTS = ".smfactory-cuts.json"


def need_of(
    key: str, sensor: Sensor, root: Path, days: range, domain: Box, reach_km: float
) -> Need:
    """`reach_km` is the distance from which a pixel may take an observation."""
    today = day_number(datetime.now(UTC).date())
    days = overlap(overlap(days, sensor.period.days), range(days.start, today + 1))
    box = _widened(domain, reach_km)
    present = tuple(find(root, *sensor.source.patterns)) if root.is_dir() else ()
    cells = _land_cells(box) if sensor.source.is_series else ()
    return _with_earlier_cut(Need(key, sensor, root, days, box, cells, present))


def _widened(domain: Box, reach_km: float) -> Box:
    west, south, east, north = domain
    margin = reach_km / DEGREE_KM
    south, north = max(south - margin, -90), min(north + margin, 90)
    sideways = margin / math.cos(math.radians(min(max(abs(south), abs(north)), 89)))
    if _width(domain) + 2 * sideways >= 360:
        return -180, south, 180, north
    west, east = ((edge + 180) % 360 - 180 for edge in (west - sideways, east + sideways))
    return round(west, 3), round(south, 3), round(east, 3), round(north, 3)


def _width(box: Box) -> float:
    return box[2] - box[0] + (360 if box[2] < box[0] else 0)


def _land_cells(box: Box) -> tuple[int, ...]:
    pixels = Pixels(CCI_GRID, CCI_GRID.extent(box).points)
    return tuple(sorted(CCI_GRID.rows_by_cell(pixels.gpi[masks.is_land(pixels)])))


def _cuts(root: Path) -> dict[str, list[float]]:
    try:
        return dict(json.loads((root / _CUTS).read_text()))
    except FileNotFoundError:
        return {}
    except (OSError, ValueError, TypeError):
        problem = f"{root / _CUTS}, which says what area the files hold, cannot be read."
        raise RecipeError([Fault("data", problem, "Choose another folder.")]) from None


def _with_earlier_cut(need: Need) -> Need:
    """Files that were cut to an area serve no larger one, and further files get the same cut."""
    if not (need.present and (cut := _cuts(need.root).get(need.sensor.source.patterns[0]))):
        return need
    west, south, east, north = cut
    earlier = west, south, east, north
    room = _width(earlier) - (need.box[0] - west) % 360 - _width(need.box)
    if south <= need.box[1] and need.box[3] <= north and (room > -1e-6 or _width(earlier) == 360):
        return replace(need, box=earlier)
    problem = f"its files of {need.sensor.name} were cut to {cut}, too little for this domain."
    raise RecipeError([Fault("data", problem, "Choose another folder, or remove those files.")])


def record_cut(need: Need) -> None:
    refuse_links_leaving(need.root, [_CUTS])
    cuts = _cuts(need.root) | {need.sensor.source.patterns[0]: list(need.box)}
    publish(need.root, _CUTS, json.dumps(cuts, indent=1).encode())
