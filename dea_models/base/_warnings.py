"""Raising, capturing and silencing warnings, in one thread at a time.

The standard library does the last two by swapping filters that all threads share.
"""

import inspect
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import NamedTuple

# contextlib is here because `one_blas_thread` wraps some of the package's methods.
_INTERNAL_MODULES = ("dea_models.", "contextlib")


class _Capture(NamedTuple):
    category: type[Warning]
    messages: list[str]


# The innermost capture comes first.
_captures: ContextVar[tuple[_Capture, ...]] = ContextVar("captures", default=())
_silenced_categories: ContextVar[tuple[type[Warning], ...]] = ContextVar("silenced", default=())


def warn(message: str, category: type[Warning]) -> None:
    """Warn, pointing at the first caller outside this package."""
    for capture in _captures.get():
        if issubclass(category, capture.category):
            capture.messages.append(message)
            return
    stacklevel = 1
    frame = inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__", "").startswith(_INTERNAL_MODULES):
        stacklevel += 1
        frame = frame.f_back
    warnings.warn(message, category, stacklevel=stacklevel)


@contextmanager
def capture_warnings(category: type[Warning] = Warning) -> Iterator[list[str]]:
    """Gather this thread's calls of `warn` in a list, instead of raising them."""
    capture = _Capture(category, messages=[])
    token = _captures.set((capture, *_captures.get()))
    try:
        yield capture.messages
    finally:
        _captures.reset(token)


class _MatchesSilenced(type):
    def __subclasscheck__(cls, category: type) -> bool:
        return issubclass(category, _silenced_categories.get())


class _Silenced(Warning, metaclass=_MatchesSilenced):
    """A filter on this category matches only in a thread that is within `silenced`."""


# The entry that `silenced` puts in `warnings.filters`. The last thread to leave removes it.
_FILTER = ("ignore", None, _Silenced, None, 0)
_filter_lock = threading.Lock()
_filter_users: list[object] = []


@contextmanager
def silenced(category: type[Warning] = Warning) -> Iterator[None]:
    """Ignore another library's warnings, in this thread alone."""
    token = _silenced_categories.set((category, *_silenced_categories.get()))
    with _filter_lock:
        _filter_users.append(token)
        if _FILTER not in warnings.filters[:1]:
            warnings.simplefilter("ignore", _Silenced)
    try:
        yield
    finally:
        _silenced_categories.reset(token)
        with _filter_lock:
            _filter_users.pop()
            if not _filter_users:
                with suppress(ValueError):  # The program has reset its filters meanwhile.
                    warnings.filters.remove(_FILTER)  # type: ignore[attr-defined]
