"""Threads for work that releases the GIL."""

import numbers
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any, TypeVar

T = TypeVar("T")


@cache
def _cores() -> int:
    import joblib

    return int(joblib.cpu_count())


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def one_blas_thread() -> Any:
    """Hold back BLAS's threads, which fight ours, slow small products and change the rounding."""
    return _thread_pools().limit(limits=1)


def worker_count(n_jobs: int | None) -> int:
    """Resolve ``n_jobs``: None and -1 mean every core, -2 all but one, and so on."""
    if n_jobs is None:
        return _cores()
    if isinstance(n_jobs, bool) or not isinstance(n_jobs, numbers.Integral) or n_jobs == 0:
        raise ValueError(f"n_jobs must be None or a whole number other than 0, not {n_jobs!r}.")
    return int(n_jobs) if n_jobs > 0 else max(_cores() + 1 + int(n_jobs), 1)


def run_threads(task: Callable[[T], Any], items: Sequence[T], workers: int) -> None:
    """Call ``task`` on each item. joblib's polling would outlast these millisecond tasks."""
    if workers == 1 or len(items) <= 1:
        for item in items:
            task(item)
        return
    with ThreadPoolExecutor(min(workers, len(items))) as pool:
        list(pool.map(task, items))
