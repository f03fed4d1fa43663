"""Compilation of kernels: on first use, announced, and cached where anything is writable."""

import sys
from collections.abc import Callable
from typing import Any

import numba
from numba.core import event

# Fused and reordered sums vectorise. NaN and infinity keep their meaning, for the checks.
_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "nsz"},
    # Kernels allocate nothing, and counting references to arrays would double their time.
    "_nrt": False,
}
_cached: dict[Any, bool] = {}


class _Announcer(event.Listener):
    def on_start(self, started: event.Event) -> None:
        dispatcher = started.data["dispatcher"]
        if dispatcher in _cached:
            fate = (
                "The result is cached."
                if _cached[dispatcher]
                else "To cache the result, set NUMBA_CACHE_DIR to a writable folder."
            )
            print(
                f"dea_models: compiling {dispatcher.__name__}, which takes a few seconds. {fate}",
                file=sys.stderr,
                flush=True,
            )

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _Announcer())


def helper(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call.

    Keep it in its kernel's file: numba notices a stale cache by that file alone.
    """
    return numba.njit(
        function, forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS
    )


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls."""
    try:
        dispatcher = numba.njit(function, cache=True, **_OPTIONS)
        _cached[dispatcher] = True
    except RuntimeError:  # Neither the install nor the user's cache folder is writable.
        dispatcher = numba.njit(function, **_OPTIONS)
        _cached[dispatcher] = False
    return dispatcher
