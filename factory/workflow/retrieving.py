"""The `retrieve` command."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from factory.conformance.retrievals import is_retrieval
from factory.core.arrays import Array
from factory.core.observations import Observations
from factory.core.progress import Progress, silent
from factory.engine.executor import Executor, executor
from factory.errors import Fault, InputError, RecipeError
from factory.inspection.extraction import found_file
from factory.inspection.recognition import draft_for, files_in, sensor_of
from factory.io.files import absolute, publish
from factory.io.folder import Folder, reporting_os_errors
from factory.methods.retrieval.flags import Withheld
from factory.retrieval import rootzone, surface
from factory.retrieval.output import Result, retrieval_file
from factory.spec.compose import compose_retrieval
from factory.spec.options import InspectOptions
from factory.spec.retrieval import Assimilation
from factory.spec.sensor import BOUNDS
from factory.spec.validation import DataSet
from factory.validation.datasets import Dataset
from factory.validation.places import Places, Sites
from factory.validation.reading import read_at_sites


@dataclass(frozen=True)
class Written:
    """A retrieval's result, and the file that holds it."""

    path: Path
    result: Result

    def summary(self) -> Iterator[str]:
        _, flag = self.result.variables["flag"]
        yield f"{self.path}: {np.sum(flag == 0):,} values of {flag.size:,}, in {self.result.units}"
        yield f"Inputs used: {', '.join(self.result.used)}"
        for name, bit in Withheld.__members__.items():
            if count := np.count_nonzero(flag & bit.value):
                yield f"  {name.lower().replace('_', ' ')}: {count:,}"
        yield from self.result.notes


def retrieve(
    path: Path, overrides: Sequence[str], config_dir: Path | None, progress: Progress = silent
) -> Written:
    request, path = compose_retrieval(overrides, config_dir), absolute(path)
    how, out, root = request.retrieval, absolute(request.out), absolute(request.data)
    Folder(out.parent).require_unsealed("out")
    if out.exists() and (out == path or not is_retrieval(out)):
        problem = f"{out} exists, and is no earlier result."
        raise RecipeError([Fault("out", problem, "Name a new file.")])
    with reporting_os_errors(), executor(None, progress) as workers:
        if isinstance(how, Assimilation):
            observe = partial(_surface_moisture, root, how, config_dir, workers)
            run_all = partial(workers.map, "root zone")
            result = rootzone.of_rain(files_in(path, weather=True), root, how, observe, run_all)
        else:
            result = surface.of_file(path, root, how)
        attributes = {
            "title": f"Soil moisture retrieved by {how.method}",
            "source": f"{path.name}: {', '.join(result.used)}",
            "retrieval": how.method,
            "retrieval_settings": how.model_dump_json(exclude_none=True),
        }
        publish(out.parent, out.name, retrieval_file(result, attributes))
    return Written(out, result)


def _surface_moisture(
    root: Path,
    how: Assimilation,
    config_dir: Path | None,
    executor: Executor,
    lat: Array,
    lon: Array,
    days: range,
) -> Observations:
    """The observations to assimilate, found as `extract` and matched as `validate` would."""
    files = files_in(root / (how.observations or ""))
    if (draft := draft_for(files[0], InspectOptions(), config_dir)).doubts:
        raise InputError(f"{files[0]}: {' '.join(draft.doubts)}")
    sensor = sensor_of(draft)
    found = tuple(found_file(file, sensor) for file in files)
    noise = tuple(sensor.variables.keys() & {"noise"})
    dataset = Dataset("observations", sensor, DataSet(), Path(), found, extras=noise)
    sites, places = Sites.at(lat, lon), Places(dataset, executor)
    links, km = places.near(sites)
    if lat.size == places.sites.lat.size == 1 and np.isnan(lat + places.sites.lat).all():
        links = places.links(np.zeros(1, np.int64))  # two lone series need no coordinates
    observed = read_at_sites(dataset, sites, links, km, days).observations
    limit = how.max_noise / 100 * BOUNDS[sensor.measures][1]
    return observed.take(~(observed.variable("noise") > limit)) if noise else observed
