"""Replicates run in blocks, with the same numbers on any number of workers.

Replicate r is a function of uniforms r * width to (r + 1) * width of one random stream. So its
draw depends neither on the blocks nor on how many replicates follow it.
"""

import numbers
import pickle
import sys
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from typing import Any, TypeAlias

import numpy as np

from ..base._parallel import configured_jobs, one_blas_thread, worker_count
from ..base._typing import Floats, Seed

# Rows per block: enough to outweigh Python's overhead, few enough to share among the workers.
_BLOCK_SIZE = 200_000
# The seconds after which a run counts as long, and shows a bar.
_PATIENCE = 2.0

# Whether to show a bar, or a function that takes a label and the replicates done and in all.
Progress: TypeAlias = bool | Callable[[str, int, int], object] | None


def read_seed(rng: Seed) -> np.random.SeedSequence:
    """Turn a seed or a Generator, which advances, into the root of a run's random streams."""
    if isinstance(rng, np.random.RandomState):
        return np.random.SeedSequence(rng.randint(2**31, size=8).tolist())
    valid = isinstance(rng, np.random.Generator | np.random.SeedSequence | None) or (
        isinstance(rng, numbers.Integral) and not isinstance(rng, bool) and rng >= 0
    )
    if not valid:
        raise ValueError(f"rng must be a seed of 0 or more, or a numpy Generator, not {rng!r}.")
    return np.random.SeedSequence(np.random.default_rng(rng).integers(2**63, size=4).tolist())


def _run_block(
    task: Callable[[Floats], Any], seed: np.random.SeedSequence, start: int, stop: int, width: int
) -> Any:
    bits = np.random.PCG64(seed)
    bits.advance(start * width)
    uniforms = np.random.Generator(bits).random((stop - start, width))
    with one_blas_thread():  # A worker in another process has its own BLAS.
        return task(np.maximum(uniforms, 2.0**-54, out=uniforms))


def _blocks(
    task: Any, jobs: list[tuple[Any, ...]], n_jobs: int | None
) -> Generator[Any, None, None]:
    """Run the blocks on threads, or on the back end that ``joblib.parallel_config`` names."""
    import cloudpickle
    from joblib import Parallel, delayed
    from joblib.parallel import ThreadingBackend, get_active_backend

    backend, workers = get_active_backend(prefer="threads")[0], worker_count(n_jobs)
    n_jobs = n_jobs or configured_jobs()
    if n_jobs == 1 or (workers == 1 and isinstance(backend, ThreadingBackend)):
        yield from (_run_block(task, *job) for job in jobs)
    elif isinstance(backend, ThreadingBackend):
        yield from _on_threads(task, jobs, workers)
    else:
        if hasattr(backend, "client"):
            # The data go to Dask once. Its scheduler keeps a submitted call and repeats it if a
            # worker dies, but could not restore data that were scattered, as joblib would do.
            task = backend.client.submit(pickle.loads, cloudpickle.dumps(task), pure=False)
        form = "generator" if backend.supports_return_generator else "list"
        parallel = Parallel(n_jobs, return_as=form, batch_size=1)
        yield from parallel(delayed(_run_block)(task, *job) for job in jobs)


def _on_threads(task: Any, jobs: Iterable[tuple[Any, ...]], workers: int) -> Iterator[Any]:
    """Keep only a few blocks queued, so that an interrupt need not wait for the others.

    joblib's own threads are polled every 10 ms, which would be a fifth of a typical run.
    """
    pool, pending = ThreadPoolExecutor(workers), deque[Future[Any]]()
    try:
        for job in jobs:
            pending.append(pool.submit(_run_block, task, *job))
            if len(pending) > 2 * workers:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def _hides_bar(progress: Progress) -> bool:
    """Unless it is asked for, a bar appears only where somebody watches: not in a log."""
    if sys.stderr is None or progress is not None:
        return sys.stderr is None or callable(progress) or not progress
    terminal = getattr(sys.stderr, "isatty", bool)()
    return not (terminal or type(sys.stderr).__module__.startswith("ipykernel"))


def run_replicates(
    task: Callable[[Floats], Any],
    nrep: int,
    width: int,
    seed: np.random.SeedSequence,
    *,
    n_jobs: int | None,
    progress: Progress,
    label: str,
    cost: int,
) -> Iterator[Any]:
    """Yield, in order, what ``task`` makes of each block of uniforms, shaped (replicate, width).

    ``cost`` is the number of rows that one replicate works on, and sets the size of the blocks.
    """
    from tqdm import tqdm

    block = max(_BLOCK_SIZE // cost, 1)
    spans = [(start, min(start + block, nrep)) for start in range(0, nrep, block)]
    delay = _PATIENCE if progress is None else 0
    hidden = _hides_bar(progress)
    bar = tqdm(desc=label, total=nrep, unit="rep", delay=delay, disable=hidden, leave=False)
    results = _blocks(task, [(seed, *span, width) for span in spans], n_jobs)
    with one_blas_thread(), bar, closing(results):
        for result, (start, stop) in zip(results, spans, strict=True):
            bar.update(stop - start)
            if callable(progress):
                progress(label, stop, nrep)
            yield result


def collect(
    task: Callable[[Floats], tuple[Floats, int]],
    width: int,
    nrep: int,
    rng: Seed,
    n_jobs: int | None,
    progress: Progress,
    cost: int,
) -> tuple[Floats, int]:
    """Run a task that returns its replicates' results and a count, and join those."""
    options: Any = {"n_jobs": n_jobs, "progress": progress, "label": "bootstrap", "cost": cost}
    results, counts = zip(
        *run_replicates(task, nrep, width, read_seed(rng), **options), strict=True
    )
    return np.concatenate(results), sum(counts)


def resample_counts(uniforms: Floats) -> Floats:
    """Count how often each of ``width`` items is drawn, with replacement, in each replicate."""
    nrep, width = uniforms.shape
    drawn = (uniforms * width).astype(np.intp) + width * np.arange(nrep)[:, None]
    return np.bincount(drawn.ravel(), minlength=uniforms.size).reshape(nrep, width).astype(float)
