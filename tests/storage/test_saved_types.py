"""Every pandas type survives saving, as a column and as an index."""

import contextlib
import datetime
import io
import pickle
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from dateutil import tz

import dea_models as dm
from dea_models.storage import _pandas_data, _saving

pa = pytest.importorskip("pyarrow")
JUNE = "A-JUN" if pd.__version__.startswith("2.1.") else "Y-JUN"
DAYS = pd.DatetimeIndex(["2001-03-04", None, "2002-07-08 09:10"])
DECIMALS = [Decimal("1.5"), None, Decimal("2.25")]


def arrow(values, kind=None):
    return pd.arrays.ArrowExtensionArray(pa.array(values, kind))


VALUES = {
    **{
        kind: np.array([1, 0, 1], kind)
        for kind in ("bool", "int8", "uint64", "float32", "complex128")
    },
    **{kind: pd.array([1, None, 0], kind) for kind in ("Int8", "UInt32", "Float32", "boolean")},
    "text": pd.array(["a", None, "é"], "string"),
    "objects": np.array(
        [pd.Timestamp("2001", tz="Asia/Tokyo"), pd.Period("2001"), pd.Interval(0, 1)]
    ),
    "category": pd.Categorical(["b", None, "a"], ["b", "a"], ordered=True),
    "bins": pd.cut([1, np.nan, 3], [0, 2, 4]),
    "dates": DAYS.as_unit("s"),
    "durations": DAYS - DAYS[0],
    "zone": DAYS.tz_localize("Europe/Paris"),
    "utc": DAYS.tz_localize("UTC"),
    "dateutil": DAYS.tz_localize(tz.tzoffset(None, 3600)),
    "offset": DAYS.tz_localize(datetime.timezone(datetime.timedelta(hours=5.5))),
    **{f"period {freq}": DAYS.to_period(freq) for freq in ("Y", JUNE, "Q-MAR", "M", "2D", "min")},
    "intervals": pd.arrays.IntervalArray.from_tuples([(0, 1), None, (2, 3)], "left"),
    "dated intervals": pd.interval_range(pd.Timestamp("2001", tz="UTC"), periods=3),
    "sparse": pd.arrays.SparseArray([0, 0, 3], fill_value=0),
    "arrow numbers": arrow([1, None, 3]),
    "arrow text": arrow(["a", None, "b"]),
    "arrow category": arrow(["a", None, "b"], pa.dictionary(pa.int8(), pa.string())),
    "arrow decimal": arrow(DECIMALS, pa.decimal128(5, 2)),
    "arrow dates": arrow(DAYS.tz_localize("Europe/Paris")),
    "arrow lists": arrow([[1], None, [2, 3]]),
}
# pandas 2 cannot use the named zones of dateutil 4, and then the fixed one above serves.
with contextlib.suppress(AttributeError):
    VALUES["dateutil"] = DAYS.tz_localize(tz.gettz("Europe/Paris"))


@pytest.mark.parametrize("kind", VALUES)
def test_a_round_trip(kind):
    values = VALUES[kind]
    table = pd.DataFrame({"column": values}).set_axis(pd.Index(values, name="index"))
    _saving.save(table, file := io.BytesIO())
    assert b"pandas." not in file.getvalue().replace(b"_pandas_data", b"")
    back = dm.load(io.BytesIO(file.getvalue()))
    for found, expected in ((back["column"], table["column"]), (back.index, table.index)):
        # Text takes the default type of the pandas that opens it.
        assert kind == "text" or type(found.dtype) is type(expected.dtype)
        assert kind in ("text", "offset", "dateutil") or str(found.dtype) == str(expected.dtype)
        assert list(found.isna()) == list(expected.isna())
        assert list(found.dropna()) == list(expected.dropna())


@pytest.mark.parametrize("kind", ["arrow category", "arrow decimal", "dateutil", "period Y"])
def test_a_fit_comes_back_with_such_labels(kind):
    labels = pd.Series(VALUES[kind]).iloc[[0, 2] * 5].array
    data = pd.DataFrame({"x": np.arange(10) + 1, "y": np.arange(10) % 3 + 1, "g": labels}, labels)
    results = dm.DEA.from_formula("y ~ x", data, groups="g").fit()
    results.save(file := io.BytesIO())
    found, expected = dm.load(io.BytesIO(file.getvalue())).to_frame(), results.to_frame()
    assert list(found.itertuples()) == list(expected.itertuples())


@pytest.mark.parametrize(
    "name, objects",
    [
        ("dictionary<values=string, indices=int8, ordered=0>[pyarrow]", ["a", None]),
        ("decimal128(5, 2)[pyarrow]", DECIMALS[:2]),
        (
            "datetime64[ns, tzfile('/usr/share/zoneinfo/Europe/Paris')]",
            [VALUES["dateutil"][0], None],
        ),
        ("period[A-DEC]", [pd.Period("2001"), None]),
        ("period[Y-DEC]", [pd.Period("2001"), None]),
    ],
)
def test_what_format_1_wrote_for_such_types_opens(name, objects):
    class Written:
        def __reduce__(self):
            return _pandas_data.make_series, ((name, np.array(objects, object)), range(2), None)

    back = _saving.open_saved(1, "0.1.0", pickle.dumps(Written(), 4))
    assert back[0] == objects[0]
    assert pd.isna(back[1])
