"""Replicates run in blocks, with the same numbers on any number of workers.

Replicate r is a function of uniforms r * width to (r + 1) * width of one random stream. So its
draw depends neither on the blocks nor on how many replicates follow it.
"""

import numbers
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np

from ..base._parallel import one_blas_thread, worker_count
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
    return task(np.maximum(uniforms, 2.0**-54, out=uniforms))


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
    import joblib
    from tqdm import tqdm

    block = max(_BLOCK_SIZE // cost, 1)
    spans = [(start, min(start + block, nrep)) for start in range(0, nrep, block)]
    parallel = joblib.Parallel(worker_count(n_jobs), prefer="threads", return_as="generator")
    delay = _PATIENCE if progress is None else 0
    hidden = callable(progress) or (progress is not None and not progress)
    bar = tqdm(desc=label, total=nrep, unit="rep", delay=delay, disable=hidden, leave=False)
    with one_blas_thread(), bar:
        jobs = (joblib.delayed(_run_block)(task, seed, *span, width) for span in spans)
        for result, (start, stop) in zip(parallel(jobs), spans, strict=True):
            bar.update(stop - start)
            if callable(progress):
                progress(label, stop, nrep)
            yield result


def resample_counts(uniforms: Floats) -> Floats:
    """Count how often each of ``width`` items is drawn, with replacement, in each replicate."""
    nrep, width = uniforms.shape
    drawn = (uniforms * width).astype(np.intp) + width * np.arange(nrep)[:, None]
    return np.bincount(drawn.ravel(), minlength=uniforms.size).reshape(nrep, width).astype(float)
