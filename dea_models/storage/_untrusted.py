"""Opening a file without running code of its author's choice.

A pickle calls whatever it names. Here it may name only what rebuilds plain data, and the classes in
``_names``. Those are created blank and given attributes: no constructor of ours runs. Formulas
check themselves against the safe grammar as they are restored.
"""

import io
from collections.abc import Callable
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from ..formula._functions import SAFE_READER, NeedsTrustError
from ._migrations import earlier_name
from ._pickling import WARNINGS_MODULE, Unpickler, sealed, stand_in

# What makes plain data, by module. Earlier formats left single dates and their zones to pandas.
_DATA = {
    "builtins": "complex frozenset range set slice str",
    "datetime": "date datetime time timedelta timezone",
    "decimal": "Decimal",
    "fractions": "Fraction",
    "numpy": "dtype",
    "numpy.core.multiarray": "scalar",
    "numpy._core.multiarray": "scalar",
    "pandas._libs.tslibs.timestamps": "_unpickle_timestamp",
    "pandas._libs.tslibs.timedeltas": "_timedelta_unpickle",
    "pandas._libs.tslibs.nattype": "_nat_unpickle __nat_unpickle",
    "pytz": "_p _UTC FixedOffset",
}
# Records whose attributes are plain data.
_RECORDS = {
    "dateutil.tz.tz": "_ttinfo tzfile tzoffset tzutc",
    "uuid": "UUID",
}


def _listed(table: dict[str, str], module: str, name: str) -> bool:
    return name in table.get(module, "").split()


def _empty_array(*_: object) -> np.ndarray:
    """Start an array, which the file then fills. NumPy's own way also takes raw memory."""
    return np.empty(0)


_ZONE = object()


def _zone_reader(owner: object, name: str) -> Callable[..., ZoneInfo]:
    """Serve as ``getattr`` for its one use in plain data, which is a date's time zone."""
    if owner is not _ZONE or name != "_unpickle":
        raise NeedsTrustError("builtins.getattr")
    return lambda key, _: ZoneInfo(key)


class _DataUnpickler(Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        package = module.split(".")
        if package[0] == "dea_models":
            return self._ours(module, name)
        if _listed(_DATA, module, name):
            return sealed(super().find_class(module, name))
        if _listed(_RECORDS, module, name):
            return stand_in(super().find_class(module, name))
        if package[0] == "pandas" and name == "NA":
            return pd.NA
        if (module, name) == ("zoneinfo", "ZoneInfo"):
            return _ZONE
        if (module, name) == ("builtins", "getattr"):
            return sealed(_zone_reader)
        if package[0] == "numpy" and name in ("_reconstruct", "ndarray"):
            return sealed(_empty_array)
        if package[0] == "numpy" and isinstance(vars(np).get(name), np.ufunc):
            return vars(np)[name]
        raise NeedsTrustError(f"{module}.{name}")

    def _ours(self, module: str, name: str) -> Any:
        if saved_name := earlier_name(module, name):
            return self.persistent_load(saved_name)
        if (module, name) == ("dea_models.base._storage", "open_saved"):
            return sealed(super().find_class(module, name))
        if module == WARNINGS_MODULE and name.isidentifier() and name.endswith("Warning"):
            return super().find_class(module, name)
        raise NeedsTrustError(f"{module}.{name}")


def read_untrusted(content: bytes) -> Any:
    """Unpickle our own classes and plain data, and raise ``NeedsTrustError`` at anything else."""
    token = SAFE_READER.set(read_untrusted)
    try:
        return _DataUnpickler(io.BytesIO(content)).load()
    finally:
        SAFE_READER.reset(token)
