"""pandas' tables, columns and types as plain values, which every version of pandas can rebuild."""

import datetime
import importlib.util
import re
from typing import Any

import numpy as np
import pandas as pd

from ..base._typing import Label

# pandas renamed its yearly periods from A to Y, and some shorter ones to lower case.
_PERIOD_NAMES = {"A": "Y", "H": "h", "T": "min", "S": "s", "L": "ms", "U": "us", "N": "ns"}


def pack_values(values: pd.Series | pd.Index) -> tuple[Any, ...]:
    """Return a kind, then what ``unpack_values`` needs for it."""
    dtype, array = values.dtype, values.array
    if isinstance(dtype, np.dtype):
        return "numpy", values.to_numpy()
    if isinstance(dtype, pd.CategoricalDtype):
        return "category", np.asarray(array.codes), dtype.categories, dtype.ordered
    if isinstance(dtype, pd.PeriodDtype):
        return "period", array.asi8, array.freqstr
    if isinstance(dtype, pd.DatetimeTZDtype):
        return "zoned", np.asarray(array.tz_convert("UTC").tz_localize(None)), _pack_zone(dtype.tz)
    if isinstance(dtype, pd.IntervalDtype):
        return "interval", pack_values(array.left), pack_values(array.right), dtype.closed
    if isinstance(dtype, pd.SparseDtype):
        return "sparse", array.to_dense(), dtype.fill_value
    if isinstance(dtype, pd.ArrowDtype):
        return "arrow", _plain(values), _pack_arrow(array)
    # Each pandas version has its own default type for text, so text is stored as objects.
    kind = "numpy" if isinstance(dtype, pd.StringDtype) else str(dtype)
    return kind, _plain(values)


def _plain(values: pd.Series | pd.Index) -> np.ndarray:
    objects = np.fromiter(values, object, len(values))
    objects[np.asarray(values.isna())] = None
    return objects


def _pack_arrow(array: pd.api.extensions.ExtensionArray) -> bytes:
    import pyarrow as pa

    table = pa.table({"values": array.__arrow_array__()})
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    return bytes(sink.getvalue())


def _pack_zone(zone: Any) -> Any:
    """Name a time zone, since pandas 2 holds it in pytz, which pandas 3 does not install."""
    if name := getattr(zone, "key", None) or getattr(zone, "zone", None):
        return name
    offset = zone.utcoffset(None)
    return zone if offset is None else datetime.timezone(offset)


def period_type(name: str) -> pd.PeriodDtype:
    """Find a type of period under the name that any version of pandas gave it."""
    spellings = [
        re.sub(rf"^(\d*){one}(?=-|$)", rf"\g<1>{other}", name)
        for pair in _PERIOD_NAMES.items()
        for one, other in (pair, pair[::-1])
    ]
    # The newer name comes first, since some versions warn of the older one.
    for spelling in [*(s for s in spellings[::2] if s != name), name, *spellings[1::2]]:
        try:
            return pd.PeriodDtype(spelling)
        except (TypeError, ValueError):
            continue
    raise ValueError(f"This version of pandas has no period named {name!r}.")


def unpack_values(kind: str, values: Any, *rest: Any) -> Any:
    """Rebuild what ``pack_values`` stored, in this release or an earlier one."""
    if kind == "numpy":
        return values
    if kind == "category":
        return pd.Categorical.from_codes(values, rest[0], ordered=rest[1])
    if kind == "period":
        return pd.arrays.PeriodArray(np.array(values), dtype=period_type(rest[0]))
    if kind == "zoned":
        return pd.DatetimeIndex(values).tz_localize("UTC").tz_convert(rest[0]).array
    if kind == "interval":
        return pd.arrays.IntervalArray.from_arrays(
            unpack_values(*values), unpack_values(*rest[0]), rest[1]
        )
    if kind == "sparse":
        return pd.arrays.SparseArray(values, fill_value=rest[0])
    if kind == "arrow" and importlib.util.find_spec("pyarrow"):
        import pyarrow as pa

        return pd.arrays.ArrowExtensionArray(pa.ipc.open_stream(rest[0]).read_all().column(0))
    return _by_name(kind, values)


def _by_name(kind: str, objects: np.ndarray) -> Any:
    """Rebuild objects as the type that pandas prints as ``kind``, or else as what they are."""
    if period := re.fullmatch(r"period\[(.+)\]", kind):
        ordinals = [np.iinfo(np.int64).min if pd.isna(p) else p.ordinal for p in objects]
        return unpack_values("period", np.array(ordinals, np.int64), period[1])
    try:
        return pd.array(objects, dtype=kind)
    except (TypeError, ValueError, ImportError, NotImplementedError, KeyError):
        # pandas cannot read back every name that it prints, and Arrow may be absent here.
        return pd.Series(objects, dtype=object).infer_objects().array


def make_index(levels: list[Any], names: list[Label], multi: bool) -> pd.Index:
    """Rebuild an index."""
    arrays = [level if isinstance(level, range) else unpack_values(*level) for level in levels]
    if multi:
        return pd.MultiIndex.from_arrays(arrays, names=names)
    return pd.Index(arrays[0], name=names[0], tupleize_cols=False)


def make_series(values: tuple[Any, ...], index: pd.Index, name: Label) -> pd.Series:
    """Rebuild a Series."""
    return pd.Series(unpack_values(*values), index=index, name=name)


def make_frame(columns: list[Any], index: pd.Index, names: pd.Index) -> pd.DataFrame:
    """Rebuild a DataFrame."""
    data = {j: unpack_values(*column) for j, column in enumerate(columns)}
    return pd.DataFrame(data, index=index).set_axis(names, axis=1)


def make_array(values: tuple[Any, ...]) -> Any:
    """Rebuild an extension array."""
    return pd.array(unpack_values(*values))


def make_scalar(values: tuple[Any, ...]) -> Any:
    """Rebuild a date, a duration or an interval."""
    return pd.Index(unpack_values(*values))[0]


def make_period(ordinal: int, name: str) -> pd.Period:
    """Rebuild a period."""
    return pd.Period(ordinal=ordinal, freq=period_type(name).freq)


def reduce_pandas(obj: object) -> Any:
    """Tell pickle how to rebuild a pandas object from plain values. Others are NotImplemented."""
    if isinstance(obj, pd.RangeIndex):
        return make_index, ([range(obj.start, obj.stop, obj.step)], [obj.name], False)
    if isinstance(obj, pd.Index):
        levels = [pack_values(obj.get_level_values(j)) for j in range(obj.nlevels)]
        return make_index, (levels, list(obj.names), isinstance(obj, pd.MultiIndex))
    if isinstance(obj, pd.Series):
        return make_series, (pack_values(obj), obj.index, obj.name)
    if isinstance(obj, pd.DataFrame):
        return make_frame, ([pack_values(c) for _, c in obj.items()], obj.index, obj.columns)
    if isinstance(obj, pd.Period):
        return make_period, (obj.ordinal, obj.freqstr)
    if isinstance(obj, pd.Timestamp | pd.Timedelta | pd.Interval):
        return make_scalar, (pack_values(pd.Index([obj])),)
    if isinstance(obj, pd.api.extensions.ExtensionArray):
        return make_array, (pack_values(pd.Series(obj)),)
    return NotImplemented
