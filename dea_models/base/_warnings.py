"""Warnings as values. Python's own filters are the whole process's, and threads share them."""

import inspect
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar

_listeners: ContextVar[tuple[tuple[type[Warning], list[str]], ...]] = ContextVar(
    "listeners", default=()
)
_unwanted: ContextVar[tuple[type[Warning], ...]] = ContextVar("unwanted", default=())
_lock = threading.Lock()
_silencers: list[object] = []


def warn(message: str, category: type[Warning]) -> None:
    """Warn, pointing at the first caller outside this package."""
    for wanted, said in _listeners.get():
        if issubclass(category, wanted):
            said.append(message)
            return
    level, frame = 1, inspect.currentframe()
    ours = ("dea_models.", "contextlib")  # The second wraps methods that hold back BLAS.
    while frame is not None and frame.f_globals.get("__name__", "").startswith(ours):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def capture_warnings(category: type[Warning] = Warning) -> Iterator[list[str]]:
    """Gather this thread's calls of `warn` in a list, instead of raising them."""
    said: list[str] = []
    token = _listeners.set(((category, said), *_listeners.get()))
    try:
        yield said
    finally:
        _listeners.reset(token)


class _PerThread(type):
    def __subclasscheck__(cls, category: type) -> bool:
        return issubclass(category, _unwanted.get())


class _Unwanted(Warning, metaclass=_PerThread):
    """A filter on this category matches only in a thread that is within `silenced`."""


@contextmanager
def silenced(category: type[Warning] = Warning) -> Iterator[None]:
    """Ignore another library's warnings, in this thread alone."""
    token, entry = _unwanted.set((category, *_unwanted.get())), ("ignore", None, _Unwanted, None, 0)
    with _lock:
        _silencers.append(token)
        if entry not in warnings.filters[:1]:
            warnings.simplefilter("ignore", _Unwanted)
    try:
        yield
    finally:
        _unwanted.reset(token)
        with _lock, suppress(ValueError):
            _silencers.pop()
            if not _silencers:
                warnings.filters.remove(entry)  # type: ignore[attr-defined]
