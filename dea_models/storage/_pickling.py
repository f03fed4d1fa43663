"""Pickles that name our classes by the table in ``_names``, and not by their modules."""

import pickle
from functools import partial
from types import FunctionType
from typing import Any, cast

from ._migrations import earlier_name, earlier_pandas_function, upgraded
from ._names import STORED, lineage, rename, renamed_attributes, resolve, stored_name
from ._pandas_data import reduce_pandas

PROTOCOL = 4
# Results keep the classes of their warnings, which are public under this path.
WARNINGS_MODULE = "dea_models.base.exceptions"


class Pickler(pickle.Pickler):
    """Writes saved names in place of today's, and pandas' objects as plain values."""

    def persistent_id(self, obj: object) -> str | None:
        if not isinstance(obj, type | FunctionType):
            return None
        name = stored_name(obj)
        is_ours = isinstance(obj, type) and obj.__module__.startswith("dea_models.")
        if name is None and is_ours and obj.__module__ != WARNINGS_MODULE:
            raise TypeError(
                f"{obj.__qualname__} cannot be saved: it has no line in dea_models.storage._names."
            )
        return name

    def reducer_override(self, obj: object) -> Any:
        renamed = renamed_attributes(type(obj))
        if not renamed:
            return reduce_pandas(obj)
        saved_names = {today: saved for saved, today in renamed.items()}
        create, arguments, state, *_ = cast(Any, obj.__reduce_ex__(PROTOCOL))
        return create, arguments, rename(state, saved_names)


class Unpickler(pickle.Unpickler):
    """Reads any format into today's classes."""

    def persistent_load(self, name: str) -> Any:
        if name not in STORED:
            raise pickle.UnpicklingError(f"it holds an unknown {name!r}")
        found = resolve(name)
        if isinstance(found, type):
            return stand_in(found)
        return sealed(found)

    def find_class(self, module: str, name: str) -> Any:
        if saved_name := earlier_name(module, name):
            return self.persistent_load(saved_name)
        found = earlier_pandas_function(module, name) or super().find_class(module, name)
        is_users_subclass = isinstance(found, type) and lineage(found)
        return stand_in(found) if is_users_subclass else found


def sealed(function: Any) -> Any:
    """Let a file call a function, and not set its attributes."""
    return partial(function)


def stand_in(kind: type[Any]) -> type:
    """Stand in for a class. Calling it gives a blank object, and runs no ``__init__``."""

    def create(_: type, *fields: object) -> object:
        blank: Any = kind.__new__(kind, *fields)
        if lineage(kind) and not isinstance(blank, tuple):
            # pickle looks for this on the object, so the class needs no knowledge of old files.
            vars(blank)["__setstate__"] = partial(_restore, blank)
        return blank

    return type(kind.__name__, (), {"__new__": create})


def _restore(blank: Any, saved: dict[str, Any]) -> None:
    """Give a blank object the attributes that a file of any format holds for it."""
    del vars(blank)["__setstate__"]
    kind = type(blank)
    state = rename(upgraded(kind, saved), renamed_attributes(kind))
    if hasattr(kind, "__setstate__"):
        blank.__setstate__(state)
    else:
        vars(blank).update(state)
