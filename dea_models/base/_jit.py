"""Compilation of kernels: on first use, announced, and cached where anything is writable."""

import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
import numpy as np
from numba.core import event
from numba.core.caching import FunctionCache

INTERPRETED = bool(numba.config.DISABLE_JIT)
# Fused and reordered sums vectorise. NaN and infinity keep their meaning, for the checks.
_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "nsz"},
    # Kernels allocate nothing, and counting references to arrays would double their time.
    "_nrt": False,
}
_cached: dict[Any, bool] = {}


class _ForgivingCache(FunctionCache):
    """A cache saves time and nothing else, so a damaged or unwritable one only costs time."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # A cut file can fail in pickle or in LLVM.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            super().save_overload(sig, data)


class _Announcer(event.Listener):
    def on_start(self, started: event.Event) -> None:
        dispatcher = started.data["dispatcher"]
        if dispatcher in _cached and sys.stderr is not None:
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
    dispatcher = numba.njit(function, **_OPTIONS)
    if not INTERPRETED:
        try:
            dispatcher._cache, _cached[dispatcher] = _ForgivingCache(function), True
        except (RuntimeError, OSError):  # Neither the install nor the user's folder is writable.
            _cached[dispatcher] = False
        return dispatcher
    # Compiled code divides by zero and overflows in silence, and relies on it.
    return np.errstate(all="ignore")(dispatcher)
