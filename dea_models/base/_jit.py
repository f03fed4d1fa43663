"""Compilation of kernels: on first use, announced, and cached where anything is writable."""

import gc
import sys
from collections.abc import Callable, Sequence
from types import ModuleType
from typing import Any

import numba
import numpy as np
from numba.core import event

INTERPRETED = bool(numba.config.DISABLE_JIT)
# For each kernel, the sentence that tells the user whether its compiled code is kept.
_cache_notes: dict[Any, str] = {}


def _if_supported(**options: object) -> dict[str, object]:
    """Return these private options of numba's if this version has them, and otherwise none."""
    try:
        from numba.core import compiler, registry

        registry.cpu_target.options.parse_as_flags(compiler.Flags(), options)
    except Exception:
        return {}
    return options


# These fastmath flags let sums be vectorised. NaN and infinity keep their meaning, for the checks.
_OPTIONS = {
    "nogil": True,
    "no_cfunc_wrapper": True,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "nsz"},
    # Kernels allocate nothing, and counting references to arrays would double their time.
    **_if_supported(_nrt=False),
    # Nor do they use the expressions on whole arrays for which numba would search them.
    **_if_supported(no_rewrites=True),
}


class _Announcer(event.Listener):
    """Tells the user why the first call of a kernel is slow."""

    def on_start(self, started: event.Event) -> None:
        dispatcher = started.data["dispatcher"]
        if dispatcher in _cache_notes and sys.stderr is not None:
            print(
                f"dea_models: compiling {dispatcher.__name__}, which takes a few seconds. "
                + _cache_notes[dispatcher],
                file=sys.stderr,
                flush=True,
            )

    def on_end(self, ended: event.Event) -> None:
        pass


class _CollectorPause(event.Listener):
    """Pauses the garbage collector, whose scans would add a tenth to the time of compiling."""

    was_enabled = False

    def on_start(self, started: event.Event) -> None:
        if started.data["dispatcher"] in _cache_notes:
            self.was_enabled = gc.isenabled()
            gc.disable()

    def on_end(self, ended: event.Event) -> None:
        if ended.data["dispatcher"] in _cache_notes and self.was_enabled:
            gc.enable()


event.register("numba:compile", _Announcer())
event.register("numba:compile", _CollectorPause())


def helper(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call.

    Keep it in its kernel's file, or name its module in ``kernel_using``.
    """
    options = {**_OPTIONS, "forceinline": True, "no_cpython_wrapper": True}
    try:
        from ._inlining import register_helper

        register_helper(function, options)
    except Exception:  # numba's private parts have changed, so compiling will take longer.
        return numba.njit(function, **options)
    return function


def kernel(function: Callable[..., Any], modules: Sequence[ModuleType] = ()) -> Any:
    """Compile a function that Python calls."""
    dispatcher = numba.njit(function, **_OPTIONS)
    if INTERPRETED:
        # Compiled code divides by zero and overflows in silence, and the kernels rely on that.
        return np.errstate(all="ignore")(dispatcher)
    _cache_notes[dispatcher] = _try_to_cache(dispatcher, function, modules)
    return dispatcher


def _try_to_cache(
    dispatcher: Any, function: Callable[..., Any], modules: Sequence[ModuleType]
) -> str:
    """Give a kernel a cache on disk, and return a sentence that says whether that worked."""
    try:
        from ._kernel_cache import attach_cache

        attach_cache(dispatcher, function, modules)
    except (RuntimeError, OSError):  # Neither the install nor the user's folder is writable.
        return "To cache the result, set NUMBA_CACHE_DIR to a writable folder."
    except Exception:  # numba's private parts have changed.
        return "With this version of numba, the result cannot be cached."
    return "The result is cached."


def kernel_using(*modules: ModuleType) -> Callable[[Callable[..., Any]], Any]:
    """Compile a kernel whose helpers live in other modules, which numba's cache would not watch."""
    return lambda function: kernel(function, modules)
