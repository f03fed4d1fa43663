"""Replicates run in blocks, with the same numbers on any number of workers.

Replicate r is a function of uniforms r * width to (r + 1) * width of one random stream. So its
draw depends neither on the blocks nor on how many replicates follow it.
"""

import numbers
import pickle
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from functools import partial
from typing import Any, NamedTuple, Self, TypeVar, cast

import numpy as np

from ..base._checks import check_count
from ..base._parallel import configured_jobs, one_blas_thread, worker_count
from ..base._progress import Meter, Progress
from ..base._typing import Floats, Seed

# Rows per block: enough to outweigh Python's overhead, few enough to share among the workers.
_BLOCK_SIZE = 200_000
# This takes the place of a uniform of exactly 0, whose normal quantile is infinite.
_SMALLEST_UNIFORM = 2.0**-54

T = TypeVar("T")


def read_seed(rng: Seed) -> np.random.SeedSequence:
    """Turn a seed or a Generator, which advances, into the root of a run's random streams."""
    if isinstance(rng, np.random.RandomState):
        return np.random.SeedSequence(rng.randint(2**31, size=8).tolist())
    is_integer = isinstance(rng, numbers.Integral) and not isinstance(rng, bool)
    is_seed = is_integer and cast(int, rng) >= 0
    if not is_seed and not isinstance(rng, np.random.Generator | np.random.SeedSequence | None):
        raise ValueError(f"rng must be a seed of 0 or more, or a numpy Generator, not {rng!r}.")
    entropy = np.random.default_rng(rng).integers(2**63, size=4)
    return np.random.SeedSequence(entropy.tolist())


class Run(NamedTuple):
    """How many replicates to draw, from which seed, on how many workers, with what progress."""

    nrep: int
    seed: np.random.SeedSequence
    n_jobs: int | None
    progress: Progress

    @classmethod
    def of(
        cls, nrep: int, rng: Seed, n_jobs: int | None, progress: Progress, least: int = 2
    ) -> Self:
        """Check a user's arguments."""
        check_count("nrep", nrep, least)
        return cls(nrep, read_seed(rng), n_jobs, progress)

    def blocks(
        self, task: Callable[[Floats], T], width: int, cost: int, label: str = "bootstrap"
    ) -> Iterator[T]:
        """Yield, in order, what ``task`` makes of each block of uniforms. See `run_replicates`."""
        return run_replicates(
            task,
            nrep=self.nrep,
            width=width,
            seed=self.seed,
            n_jobs=self.n_jobs,
            progress=self.progress,
            label=label,
            cost=cost,
        )

    def shared(
        self, task: Callable[..., tuple[Floats, int]], width: int, block: int
    ) -> tuple[Floats, int]:
        """Do as `collect` does, for a task that is faster on long blocks, of ``block`` replicates.

        A cluster gives each worker a block. On threads the blocks run in turn, and the task itself
        shares one among its ``workers``, and calls ``advance`` as replicates finish.
        """
        from joblib.parallel import ThreadingBackend

        cost = _BLOCK_SIZE // block
        if not isinstance(_active_backend(), ThreadingBackend):
            return collect(task, width, self.nrep, self.seed, self.n_jobs, self.progress, cost)
        with Meter(self.progress, "bootstrap", self.nrep, "rep") as meter:
            task = partial(task, workers=worker_count(self.n_jobs), advance=meter.advance)
            return collect(task, width, self.nrep, self.seed, n_jobs=1, progress=False, cost=cost)


def _active_backend() -> Any:
    """Return the back end that ``joblib.parallel_config`` names, or else joblib's threads."""
    from joblib.parallel import get_active_backend

    backend, _ = get_active_backend(prefer="threads")
    return backend


def _run_block(
    task: Callable[[Floats], T], seed: np.random.SeedSequence, width: int, start: int, stop: int
) -> T:
    """Call the task on the uniforms of the replicates from ``start`` up to ``stop``."""
    if not callable(task):
        # With one Dask worker left, joblib runs the blocks here, where nothing unwraps the future.
        task = cast(Any, task).result()
    bit_generator = np.random.PCG64(seed)
    bit_generator.advance(start * width)
    uniforms = np.random.Generator(bit_generator).random((stop - start, width))
    np.maximum(uniforms, _SMALLEST_UNIFORM, out=uniforms)
    with one_blas_thread():  # A worker in another process has its own BLAS.
        return task(uniforms)


def _run_blocks(
    task: Callable[[Floats], T],
    seed: np.random.SeedSequence,
    width: int,
    blocks: list[range],
    n_jobs: int | None,
) -> Generator[T, None, None]:
    """Run the blocks in turn, on threads, or on the back end that joblib is configured to use."""
    from joblib.parallel import ThreadingBackend

    backend = _active_backend()
    uses_threads = isinstance(backend, ThreadingBackend)
    workers = worker_count(n_jobs)
    n_jobs = n_jobs or configured_jobs()
    if not uses_threads:
        # A task that holds a cluster's only thread would wait for ever for a second one.
        workers = backend.effective_n_jobs(n_jobs)

    if n_jobs == 1 or workers == 1:
        for block in blocks:
            yield _run_block(task, seed, width, block.start, block.stop)
    elif uses_threads:
        yield from _on_threads(task, seed, width, blocks, workers)
    else:
        yield from _on_backend(task, seed, width, blocks, backend, n_jobs)


def _on_threads(
    task: Callable[[Floats], T],
    seed: np.random.SeedSequence,
    width: int,
    blocks: list[range],
    workers: int,
) -> Iterator[T]:
    """Keep only a few blocks queued, so that results do not pile up ahead of their reader.

    joblib's own threads are polled every 10 ms, which would be a fifth of a typical run.
    """
    pool = ThreadPoolExecutor(workers)
    pending: deque[Future[T]] = deque()
    try:
        for block in blocks:
            pending.append(pool.submit(_run_block, task, seed, width, block.start, block.stop))
            if len(pending) > 2 * workers:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def _on_backend(
    task: Callable[[Floats], T],
    seed: np.random.SeedSequence,
    width: int,
    blocks: list[range],
    backend: Any,
    n_jobs: int,
) -> Iterator[T]:
    """Run the blocks in other processes or on a cluster, through joblib."""
    import cloudpickle
    from joblib import Parallel, delayed

    dask_client = getattr(backend, "client", None)  # The class of Dask's back end is private.
    if dask_client is not None:
        # The data go to Dask once. Its scheduler keeps a submitted call and repeats it if a
        # worker dies, but could not restore data that were scattered, as joblib would do.
        task = dask_client.submit(pickle.loads, cloudpickle.dumps(task), pure=False)
    return_as = "generator" if backend.supports_return_generator else "list"
    parallel = Parallel(n_jobs, return_as=return_as, batch_size=1)
    yield from parallel(
        delayed(_run_block)(task, seed, width, block.start, block.stop) for block in blocks
    )


def run_replicates(
    task: Callable[[Floats], T],
    nrep: int,
    width: int,
    seed: np.random.SeedSequence,
    n_jobs: int | None,
    progress: Progress,
    label: str,
    cost: int,
) -> Iterator[T]:
    """Yield, in order, what ``task`` makes of each block of uniforms, shaped (replicate, width).

    ``cost`` is the number of rows that one replicate works on, and sets the size of the blocks.
    """
    per_block = max(_BLOCK_SIZE // cost, 1)
    blocks = [range(start, min(start + per_block, nrep)) for start in range(0, nrep, per_block)]
    results = _run_blocks(task, seed, width, blocks, n_jobs)
    with one_blas_thread(), Meter(progress, label, nrep, "rep") as meter, closing(results):
        for result, block in zip(results, blocks, strict=True):
            meter.advance(len(block))
            yield result


def collect(
    task: Callable[[Floats], tuple[Floats, int]],
    width: int,
    nrep: int,
    seed: np.random.SeedSequence,
    n_jobs: int | None,
    progress: Progress,
    cost: int,
) -> tuple[Floats, int]:
    """Run a task that returns a row per replicate and a count. Join the rows and sum the counts."""
    blocks = run_replicates(task, nrep, width, seed, n_jobs, progress, "bootstrap", cost)
    results, counts = zip(*blocks, strict=True)
    return np.concatenate(results), sum(counts)


def resample_counts(uniforms: Floats) -> Floats:
    """Count how often each of ``width`` items is drawn, with replacement, in each replicate."""
    nrep, width = uniforms.shape
    items = (uniforms * width).astype(np.intp)
    # Each replicate has its own range of bins, so that one call counts them all.
    bins = items + width * np.arange(nrep)[:, None]
    counts = np.bincount(bins.ravel(), minlength=uniforms.size)
    return counts.reshape(nrep, width).astype(float)
