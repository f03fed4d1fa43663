"""Storing the user's own functions and variables, so that results open even if they cannot.

``pack`` turns a value into a kind and a content:

=======================  ====================================================================
"module"                 The name of a module
"value"                  An array or a table, as it is
"pickle"                 A pickle that holds no bytecode
"cpython-312" and so on  A pickle with bytecode, which only that version of Python can run
"lost"                   The reason why the value could not be stored
=======================  ====================================================================
"""

import importlib
import pickle
import sys
import types
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any

import numpy as np
import pandas as pd

from ..base._typing import Floats

# While an untrusted file is being opened, this reads the pickles within it.
SAFE_READER: ContextVar[Callable[[bytes], Any] | None] = ContextVar("safe_reader", default=None)


class NeedsTrustError(ValueError):
    """A file holds something that could run code. The message says what."""


def is_untrusted() -> bool:
    """Tell whether an untrusted file is being opened."""
    return SAFE_READER.get() is not None


def screened(name: str, kind: str, packed: Any) -> tuple[str, Any]:
    """Check what ``pack`` stored in an untrusted file, so that ``unpack`` will run no code."""
    read_safely = SAFE_READER.get()
    if read_safely is None:  # The file is trusted.
        return kind, packed
    if kind in ("value", "lost") or (kind, packed) == ("module", "numpy"):
        return kind, packed
    if kind == "module":
        raise NeedsTrustError(f"the module {packed}")
    if kind != "pickle":
        raise NeedsTrustError(f"a function of the user's own, {name}")
    return "value", read_safely(packed)


def pack(value: object) -> tuple[str, Any]:
    """Prepare a value for a saved file. Returns its kind and its content."""
    import cloudpickle

    if isinstance(value, types.ModuleType):
        return "module", value.__name__
    if isinstance(value, np.ndarray | pd.Series | pd.DataFrame):
        return "value", value
    try:
        packed = cloudpickle.dumps(value)
    except (pickle.PicklingError, TypeError) as error:
        return "lost", str(error)
    has_bytecode = b"CodeType" in packed
    if has_bytecode:
        return sys.implementation.cache_tag, packed
    return "pickle", packed


def unpack(name: str, kind: str, packed: Any) -> Any:
    """Restore what ``pack`` stored."""
    if kind == "module":
        return importlib.import_module(packed)
    if kind == "value":
        return packed
    if kind in ("pickle", sys.implementation.cache_tag):
        return pickle.loads(packed)
    reason = packed if kind == "lost" else f"it was saved under {kind}"
    raise ValueError(
        f"The model uses {name!r}, which cannot be restored ({reason}). The estimates are intact. "
        "For anything that needs it, fit the model again."
    )


class UserFunction:
    """A function of arrays that is restored, after loading, only when it is called."""

    def __init__(self, function: Any, name: str) -> None:
        if not callable(function):
            raise ValueError(f"{name} must be a function, not {function!r}.")
        self._function = function
        self._name = name
        self._packed: Any = None

    def __getstate__(self) -> dict[str, Any]:
        packed = self._packed or pack(self._function)
        return vars(self) | {"_function": None, "_packed": packed}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._function = None
        self._name = state["_name"]
        self._packed = screened(self._name, *state["_packed"])

    def __call__(self, *arrays: Floats) -> Floats:
        if self._function is None:
            self._function = unpack(self._name, *self._packed)
        return np.asarray(self._function(*arrays), dtype=float)
