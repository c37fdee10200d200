"""The `retrieve` command."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from factory.conformance.retrievals import is_retrieval
from factory.engine.executor import Progress, executor, silent
from factory.errors import Fault, RecipeError
from factory.io.files import absolute, publish
from factory.io.folder import Folder, reporting_os_errors
from factory.io.write.plain import Variable
from factory.io.write.retrieved import retrieval_file
from factory.methods.retrieval.flags import Withheld
from factory.retrieval import rootzone, surface
from factory.retrieval.surface import Result
from factory.spec.compose import compose_retrieval
from factory.spec.retrieval import Assimilation


@dataclass(frozen=True)
class Written:
    path: Path
    result: Result

    def summary(self) -> Iterator[str]:
        flag = self.result.variables["flag"][1]
        yield f"{self.path}: {np.sum(flag == 0):,} values of {flag.size:,}, in {self.result.units}"
        yield f"Inputs used: {', '.join(self.result.used)}"
        for name, bit in Withheld.__members__.items():
            if count := np.count_nonzero(flag & bit.value):
                yield f"  {name.lower().replace('_', ' ')}: {count:,}"


def retrieve(
    path: Path, overrides: Sequence[str], config_dir: Path | None, progress: Progress = silent
) -> Written:
    request, path = compose_retrieval(overrides, config_dir), absolute(path)
    how, out, root = request.retrieval, absolute(request.out), absolute(request.data)
    Folder(out.parent).require_unsealed("out")
    if out.exists() and (out == path or not is_retrieval(out)):
        raise RecipeError(
            [Fault("out", f"{out} exists, and is no earlier result.", "Name a new file.")]
        )
    with reporting_os_errors(), executor(None, progress) as workers:
        if isinstance(how, Assimilation):
            result = rootzone.of_rain(path, root, how, config_dir, workers)
        else:
            result = surface.of_file(path, root, how)
        attributes = {
            "title": f"Soil moisture retrieved by {how.method}",
            "source": f"{path.name}: {', '.join(result.used)}",
            "retrieval": how.method,
            "retrieval_settings": how.model_dump_json(exclude_none=True),
        }
        extra = dict(result.extra)
        if result.is_series:
            dimensions, lat = result.variables["lat"]
            notes = {
                "long_name": "Number of the location",
                "cf_role": "timeseries_id",
                "units": "1",
            }
            extra["location"] = Variable(dimensions, np.arange(lat.size, dtype=np.int32), notes)
            attributes["featureType"] = "timeSeries"
        publish(
            out.parent, out.name, retrieval_file(result.variables, extra, result.units, attributes)
        )
    return Written(out, result)
