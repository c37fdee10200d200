"""The executor that a recipe asks for."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from factory.core.progress import Progress
from factory.engine.cluster import ClusterExecutor, connect
from factory.engine.executor import Executor, executor
from factory.spec.recipe import Recipe


@contextmanager
def executor_of(recipe: Recipe, progress: Progress) -> Iterator[Executor]:
    if recipe.executor.address is None:
        with executor(recipe.workers, progress) as local:
            yield local
        return
    with closing(connect(recipe.executor.address)) as client:
        workers = recipe.workers or max(len(client.nthreads()), 1)
        with closing(ClusterExecutor(workers, progress, client=client)) as cluster:
            yield cluster
