"""Threads for work that releases the GIL."""

import numbers
import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import copy_context
from functools import cache
from typing import Any, TypeVar

from ._progress import report_progress

T = TypeVar("T")
_POOL_THREADS = "dea_models_pool"
_blas_lock = threading.Lock()
# The limit on BLAS's threads that is in force, once for each caller that needs it.
_blas_limits: list[Any] = []


@cache
def _core_count() -> int:
    import joblib

    return int(joblib.cpu_count())


@cache
def _blas_controller() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit BLAS to one thread. More change the rounding, and keep cores busy after each call.

    The limit applies to the whole process, so the first caller sets it and the last one lifts it.
    """
    with _blas_lock:
        limit = _blas_limits[0] if _blas_limits else _blas_controller().limit(limits=1)
        _blas_limits.append(limit)
    try:
        yield
    finally:
        with _blas_lock:
            _blas_limits.pop()
            if not _blas_limits:
                limit.restore_original_limits()


def configured_jobs() -> int:
    """Return the ``n_jobs`` of an enclosing ``joblib.parallel_config``, or -1 if there is none."""
    if "joblib" not in sys.modules:
        return -1
    from joblib.parallel import get_active_backend

    _, n_jobs = get_active_backend()
    return n_jobs or -1


def worker_count(n_jobs: int | None, brief: bool = False) -> int:
    """Resolve ``n_jobs``: -1 means every core, -2 all but one, and so on.

    None means what ``joblib.parallel_config`` says, or else every core. For ``brief`` work, that
    is two at most: importing joblib to count the usable cores would take longer than the work.
    """
    if n_jobs is None:
        n_jobs = configured_jobs()
    if isinstance(n_jobs, bool) or not isinstance(n_jobs, numbers.Integral) or n_jobs == 0:
        raise ValueError(f"n_jobs must be None or a whole number other than 0, not {n_jobs!r}.")
    if n_jobs > 0:
        return int(n_jobs)
    if brief and n_jobs == -1:
        return min(os.cpu_count() or 1, 2)
    return max(_core_count() + 1 + int(n_jobs), 1)


@cache
def _pool(workers: int, process: int) -> ThreadPoolExecutor:
    """Keep threads between calls, since starting them adds a sixth to a small fit.

    A forked ``process`` inherits no threads, so it gets its own.
    """
    return ThreadPoolExecutor(workers, thread_name_prefix=_POOL_THREADS)


def run_threads(task: Callable[[T], object], items: Sequence[T], workers: int) -> None:
    """Call ``task`` on each item, on at most ``workers`` threads, in the caller's context.

    An error or an interrupt skips the tasks that have not begun. joblib is not used, since it
    polls for results less often than these tasks finish.
    """
    # A task that waited for its own pool could wait for ever.
    is_nested = threading.current_thread().name.startswith(_POOL_THREADS)
    if workers <= 1 or len(items) <= 1 or is_nested:
        for item in items:
            task(item)
        return

    context = copy_context()
    stopped = threading.Event()

    def run_in_context(item: T) -> None:
        if not stopped.is_set():
            context.copy().run(task, item)  # Two threads cannot enter one context.

    def submit_all() -> list[Future[None]]:
        return [pool.submit(run_in_context, item) for item in items]

    pool = _pool(workers, os.getpid())
    futures: list[Future[None]] = []
    try:
        # One of the pool's threads queues the items. In this one, Ctrl-C could land inside `submit`
        # and leave a lock of the pool held for ever.
        futures = pool.submit(submit_all).result()
        for future in futures:
            future.result()
            report_progress()
    except BaseException:
        stopped.set()
        wait(futures)
        raise
