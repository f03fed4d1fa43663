"""The form in which a study stores its table."""

import datetime
import hashlib
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from dea_models.base._advice import respell
from dea_models.tables import _files
from dea_models.tables._parse import ReadOptions, parse_table
from dea_models.tables._snapshot import is_snapshot, original_hash, restored, snapshot
from tests.tables.test_panels import SPOILT, sheet
from tests.tables.test_table import workbook

DAYS = pd.to_datetime(["2020-03-01", None, "2021-10-31 00:30:00.000000001"], format="ISO8601")
TYPES = pd.DataFrame(
    {
        "int": [2**63 - 1, -5, 0],
        "uint": np.array([2**64 - 1, 1, 2], "uint64"),
        "float": [0.1 + 0.2, np.nan, -np.inf],
        "gaps": pd.array([2**62 + 1, None, 3], "Int64"),
        "flag": [True, False, True],
        "flags": [True, None, False],
        "text": ["é用", None, "nan"],
        "string": pd.array(["a", None, "<NA>"], "string"),
        "nothing": [None] * 3,
        "ordered": pd.Categorical(["b", None, "a"], ["b", "c", "a"], ordered=True),
        "category": pd.Categorical(["x", "y", "x"]),
        "time": DAYS,
        "milliseconds": DAYS.floor("s").as_unit("ms"),
        "zoned": DAYS.tz_localize("UTC").tz_convert("Europe/Paris"),
        "offset": DAYS.tz_localize(datetime.timezone(datetime.timedelta(hours=-5.5))),
        "date": [datetime.date(9999, 12, 31), None, datetime.date(2020, 1, 2)],
        "clock": [datetime.time(6, 30), None, datetime.time(0)],
        "duration": pd.to_timedelta([1, None, 10**15]),
        "period": pd.PeriodIndex(["2020Q1", None, "2021Q4"], freq="Q"),
        "interval": pd.interval_range(0, 3),
        "decimal": [Decimal("1.10"), None, Decimal("2.25")],
        "bytes": [b"\xff", None, b"a"],
        "list": [[1, 2], None, []],
        "struct": [{"type": 1}, None, {"type": 2}],
    }
)
SHEETS = {"2019": sheet(2019), "2020": [*sheet(2020), ["d", "shut", 2.5]], "patients": [["Ann"]]}
FILES = {
    "types": (TYPES.to_parquet(), {}),
    "faults": (b"type,x,x,zip,k,{b}\na,1.200,1,007,1.10,NA\nA,950,w,008,1.1,EU", {"labels": ["k"]}),
    "wide": (b"n,b 2019,b 2020,c 2019,c 2020\na,1,shut,1.5,\nb,5,shut,2.5,", {"wide": True}),
    "sheets": (workbook(**SHEETS), {"sheet": "all"}),
    "sheet": (workbook(**SHEETS), {}),
}


def messages(table):
    doubts = [doubt for doubt in table.doubts if doubt not in table.sheet_warnings]
    texts = [*doubts, *table.faults.items(), *table.repeated.items(), *table.codes.items()]
    flags = [respell(text, "--{} {}".format) for text in (*doubts, *table.faults.values())]
    return texts, flags, table.as_typed, table.period


def same(found, expected):
    assert_frame_equal(found.frame, expected.frame, check_exact=True)
    assert_frame_equal(found.whole, expected.whole, check_exact=True)
    assert messages(found) == messages(expected)


@pytest.mark.parametrize("name", FILES)
def test_a_table_comes_back_exactly(name):
    content, options = FILES[name]
    table = parse_table(content, ReadOptions(**options))
    stored = snapshot(table, content)
    same(restored(stored), table)
    assert snapshot(restored(stored), stored) == stored
    assert is_snapshot(stored)
    assert not is_snapshot(content)
    assert original_hash(stored) == original_hash(content) == hashlib.sha256(content).hexdigest()
    assert b"patients" not in stored
    assert b"Ann" not in stored


@pytest.mark.parametrize(
    "content, options, first, second",
    [
        (SPOILT.encode(), {}, "name != 'b'", "cost > 2"),
        (SPOILT.encode(), {}, "cost > 2", "name != 'b' and staff > 15"),
        (*FILES["sheets"], "name != 'd'", "year == 2019"),
        (*FILES["wide"], "year == 2020", "year == 2019"),
        (*FILES["types"], "date == '2020-01-02'", "ordered == 'a'"),
    ],
)
def test_a_condition_works_as_on_the_original(content, options, first, second):
    stored = snapshot(parse_table(content, ReadOptions(**options, where=first)), content)
    for where in (first, second, None):
        reading = ReadOptions(**options, where=where)
        same(parse_table(stored, reading), parse_table(content, reading))


def test_a_false_total_that_a_condition_left_out_is_remembered():
    content = b"n,x,y\na,1,2\nb,3,4\nTotal,15,29"
    stored = snapshot(parse_table(content, ReadOptions(where="n != 'Total'")), content)
    with pytest.raises(ValueError, match="Row 4 is labelled 'Total'"):
        parse_table(stored, ReadOptions())


def test_the_limit_on_files_does_not_hold_for_it(monkeypatch):
    content = SPOILT.encode()
    monkeypatch.setattr(_files, "MAX_BYTES", len(content))
    stored = snapshot(parse_table(content, ReadOptions()), content)
    assert len(stored) > len(content)
    assert len(parse_table(stored, ReadOptions()).frame) == 4


@pytest.mark.parametrize("old, new", [(b"]}", b""), (b'"rows"', b'"r"'), (b"float64", b"floaty")])
def test_damage_is_named(old, new):
    stored = snapshot(parse_table(SPOILT.encode(), ReadOptions()), b"")
    with pytest.raises(ValueError, match="table is damaged"):
        restored(stored.replace(old, new))
