"""A table as it was read, in a form that needs no reading rules. Studies store it.

It is JSON. Studies in users' hands hold such files, so every layout of it must stay readable.
"""

import datetime
import hashlib
import json
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..base._advice import Advice, respell
from ._record import Table

_MARK = "dea-models table"
_START = json.dumps({"kind": _MARK}).encode()[:-1]
_HASH = re.compile(rb'"sha256": "([0-9a-f]{64})"')
_OPTION_DELIMITER = "\udfff"  # No decoded text holds half of a surrogate pair.
_DAMAGED = "The study's table is damaged: {}. Run the study again from the original file."


def is_snapshot(content: bytes) -> bool:
    """Tell a stored table from a user's file."""
    return content.startswith(_START)


def original_hash(content: bytes) -> str:
    """Return the SHA-256 of a user's file, or of the one that a stored table came from."""
    if not is_snapshot(content):
        return hashlib.sha256(content).hexdigest()
    match = _HASH.search(content[:200])
    if match is None:
        raise ValueError(_DAMAGED.format("it has no hash"))
    return match[1].decode()


def snapshot(table: Table, content: bytes) -> bytes:
    """Store a table that was read from ``content``, as it was before any condition."""
    if table.before_condition is not None:
        table = table.before_condition
    warnings = [warning for warning in table.doubts if warning not in table.sheet_warnings]
    record = {
        "kind": _MARK,
        "sha256": original_hash(content),
        "doubts": [_encode_message(warning) for warning in warnings],
        "as_typed": table.as_typed,
        "period": table.period,
        "false_totals": _encode_messages(table.false_totals),
        "rows": table.frame.index.to_series(),
        "columns": list(table.frame.items()),
        "numbers": list(table.numbers_in_text.items()),
        "faults": _encode_messages(table.faults),
        "repeated": _encode_messages(table.repeated),
        "codes": _encode_messages(table.codes),
    }
    # The hook makes Python's numbers of one column at a time, which saves memory.
    return json.dumps(record, default=_encode_column).encode()


def restored(content: bytes) -> Table:
    """Read what ``snapshot`` stored. No condition has been applied to it."""
    try:
        record = json.loads(content, object_hook=_decode_column)
        rows = pd.Index(record["rows"])
        frame = pd.DataFrame({name: column.set_axis(rows) for name, column in record["columns"]})
        return Table(
            frame,
            faults=_decode_messages(record["faults"]),
            repeated=_decode_messages(record["repeated"]),
            codes=_decode_messages(record["codes"]),
            false_totals=_decode_messages(record["false_totals"]),
            doubts=[_decode_message(pieces) for pieces in record["doubts"]],
            as_typed=record["as_typed"],
            period=record["period"],
            numbers_in_text={name: column.set_axis(rows) for name, column in record["numbers"]},
        )
    except (
        ValueError,
        TypeError,
        LookupError,
        AttributeError,
        OverflowError,
        RecursionError,
    ) as error:
        raise ValueError(_DAMAGED.format(repr(error)[:200])) from None


def _encode_message(message: str) -> list[Any]:
    """Split a message around the options that each front end spells in its own way.

    Text and options alternate, as in ``["Set ", ["decimal", "comma"], "."]``.
    """

    def delimited(name: str, value: object) -> str:
        return _OPTION_DELIMITER + json.dumps([name, value]) + _OPTION_DELIMITER

    pieces: list[Any] = respell(message, delimited).split(_OPTION_DELIMITER)
    for k in range(1, len(pieces), 2):
        pieces[k] = json.loads(pieces[k])
    return pieces


def _decode_message(pieces: list[Any]) -> str:
    parts = list(pieces)
    for k in range(1, len(parts), 2):
        name, value = parts[k]
        if not name.isidentifier():
            raise ValueError(f"{name!r} is not an option")
        parts[k] = Advice(f"{{{name}}}", **{name: value})
    return Advice("{}" * len(parts), *parts)


def _encode_messages(messages: Mapping[Any, str]) -> list[list[Any]]:
    """Write messages with their rows or columns as pairs, since JSON's keys are all text."""
    return [[key, _encode_message(message)] for key, message in messages.items()]


def _decode_messages(pairs: list[list[Any]]) -> dict[Any, str]:
    return {key: _decode_message(pieces) for key, pieces in pairs}


def zone_name(zone: Any) -> str:
    """Name a time zone, of zoneinfo or of pytz, or else its fixed offset."""
    name = getattr(zone, "key", None) or getattr(zone, "zone", None)
    return name or str(datetime.timezone(zone.utcoffset(None)))


def _encode_column(value: pd.Series | datetime.date) -> dict[str, Any]:
    """Write a column, or a date in a column of objects."""
    if isinstance(value, datetime.date):
        return {"type": "date", "values": value.isoformat()}
    dtype = value.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        return {
            "type": "category",
            "levels": dtype.categories.to_series(),
            "ordered": bool(dtype.ordered),
            "values": value.cat.codes.tolist(),
        }
    if isinstance(dtype, pd.DatetimeTZDtype):
        return {"type": "zoned", "zone": zone_name(dtype.tz), "values": value.dt.tz_convert(None)}
    if dtype.kind in "mM" or isinstance(dtype, pd.PeriodDtype):
        return {"type": str(dtype), "values": value.array.asi8.tolist()}
    if dtype == np.dtype(object) or not value.hasnans:
        return {"type": str(dtype), "values": value.tolist()}
    return {"type": str(dtype), "values": value.to_numpy(object, na_value=None).tolist()}


def _decode_column(record: dict[str, Any]) -> Any:
    """Read what ``_encode_column`` wrote, and return any other JSON object as it is."""
    if "type" not in record:
        return record
    kind = record["type"]
    values = record["values"]
    if kind == "date":
        return datetime.date.fromisoformat(values)
    if kind == "category":
        levels = pd.Index(record["levels"], dtype=record["levels"].dtype)
        return pd.Series(pd.Categorical.from_codes(values, levels, record["ordered"]))
    if kind == "zoned":
        return values.dt.tz_localize("UTC").dt.tz_convert(record["zone"])
    if kind == "str":  # Before pandas 3, text is held as objects.
        return pd.Series(values, dtype=pd.Series([""]).dtype)
    dtype = pd.api.types.pandas_dtype(kind)
    if isinstance(dtype, pd.PeriodDtype):
        return pd.Series(pd.arrays.PeriodArray(np.array(values, np.int64), dtype=dtype))
    if dtype.kind in "mM":
        return pd.Series(np.array(values, np.int64).view(dtype))
    return pd.Series(values, dtype=dtype)
