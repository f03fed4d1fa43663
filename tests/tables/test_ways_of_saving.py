"""One panel, saved in the ways that people save text and workbooks, reads as it was."""

import io
import re
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st
from pandas.testing import assert_frame_equal

import dea_models as dm
from dea_models.base._warnings import capture_warnings
from dea_models.tables import _numbers, _text
from tests.tables.test_table import as_ods, read

rng = np.random.default_rng(0)
PANEL = pd.DataFrame(
    {
        "id": np.repeat(["Genève", "Köln", "Nord Est", "Süd", "Évry", "Ost"], 3),
        "year": np.tile([2015, 2017, 2020], 6),
        "beds": rng.integers(20, 900, 18),
        "cost": rng.uniform(-50, 9000, 18).round(2),
    }
)
WIDE = str.maketrans("0123456789.-", "".join(map(chr, [*range(0xFF10, 0xFF1A), 0xFF0E, 0xFF0D])))


def workbook(table, engine="openpyxl", **options):
    if engine == "odf":
        return as_ods(table, **options)
    file = io.BytesIO()
    table.to_excel(file, engine=engine, **options)
    return file.getvalue()


def opened(content, **options):
    return dm.read_table(io.BytesIO(content), **options)


def same(found, expected):
    assert_frame_equal(found, expected, check_dtype=False, check_column_type=False)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(("sep", "decimal"), [(",", "."), (";", ","), ("\t", "."), ("|", ",")])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("quoting", [0, 1])
@pytest.mark.filterwarnings("ignore:The file is not in UTF-8")
def test_text(encoding, sep, decimal, end, quoting):
    text = PANEL.to_csv(index=False, sep=sep, decimal=decimal, lineterminator=end, quoting=quoting)
    content = text.encode(encoding)
    same(opened(content, encoding=encoding), PANEL)
    try:
        found = opened(content)
    except ValueError as error:  # The detector can fail on a code page, but must not garble it.
        assert encoding == "cp1252"
        assert "encoding='cp1252'" in str(error)
    else:
        same(found, PANEL)


@pytest.mark.parametrize("engine", ["openpyxl", "odf"])
@pytest.mark.parametrize("start", [0, 2])
def test_workbooks(engine, start):
    same(opened(workbook(PANEL, engine, index=False, startrow=start, startcol=start)), PANEL)
    same(opened(workbook(PANEL.set_index(["id", "year"]), startrow=start)), PANEL)


@pytest.mark.parametrize("sep", [",", "\uff0c"])
def test_full_width_digits(sep):
    wide = PANEL.astype(str).map(lambda cell: cell.translate(WIDE))
    same(opened(wide.to_csv(index=False).replace(",", sep).encode()), PANEL)
    same(opened(workbook(wide, index=False)), PANEL)


def test_other_text_keeps_its_digits():
    name, two = "\uff23\uff2f\uff12", "\uff12"
    found = read(f"{name},b,c\n1,5\u00b2,{two}\n2,x,3\n3,y,4")
    assert list(found) == [name, "b", "c"]
    assert found["b"][0] == "5\u00b2"
    assert found["c"][0] == 2


@pytest.mark.parametrize("values", [["beds", "cost"], ["beds"]])
@pytest.mark.parametrize("years", [[2015, 2017, 2020], [2019, 2020, 2021], [1, 2, 3], list("abc")])
@pytest.mark.parametrize("numbered", [False, True])
@pytest.mark.parametrize(
    "save", [workbook, lambda t: workbook(t, "odf"), lambda t: t.to_csv().encode()]
)
def test_a_pivoted_table(values, years, numbered, save):
    panel = PANEL.assign(year=np.tile(years, 6), id=PANEL.index // 3 if numbered else PANEL["id"])
    wide = panel.pivot(index="id", columns="year", values=values)
    flat = wide.set_axis([f"{name} {year}" for name, year in wide], axis=1).reset_index()
    same(opened(save(wide)), flat)


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("2019,staff,beds,cases,cost", "2019,staff,beds,cases,cost"),
        ("id,2010,2015,2020,cost", "id,2010,2015,2020,cost"),
        ("id,beds,,cost,\n,2019,2020,2019,2020", "id,beds 2019,beds 2020,cost 2019,cost 2020"),
        (",beds,,cost,\nid,2019,2020,2019,2020", "id,beds 2019,beds 2020,cost 2019,cost 2020"),
        (",2019,,2020,\nid,beds,cost,beds,cost", "id,2019 beds,2019 cost,2020 beds,2020 cost"),
        (",a,,b,\nid,2019年,2020年,2019年,2020年", "id,a 2019年,a 2020年,b 2019年,b 2020年"),
        (",Beds,,,\nid,2017,2018,2019,2020", "id,2017,2018,2019,2020"),
    ],
)
def test_years_among_the_names(header, names):
    found = read(f"{header}\nA,1,5,30,7\nB,8,2,11,9\nC,NA,NA,NA,NA\nD,4,6,13,1")
    assert list(found) == names.split(",")
    assert list(found.iloc[:, 0]) == list("ABCD")


@pytest.mark.parametrize("save", [workbook, lambda table: table.to_csv().encode()])
@pytest.mark.parametrize("last", [2015, 2020])
def test_a_pivot_of_one_year_or_with_two_keys(save, last):
    panel = PANEL[PANEL["year"] <= last].assign(region=lambda d: d["id"].str[0] + "x")
    wide = panel.pivot(index=["region", "id"], columns="year")
    flat = wide.set_axis([f"{name} {year}" for name, year in wide], axis=1).reset_index()
    same(opened(save(wide)), flat)


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("firm,staff,staff\nA,1950,2010\nB,300,320\nC,410,450", 3),
        ("firm,staff,,beds\nA,1950,2010,1950\nB,300,320,33\nC,410,450,51", 3),
        ("firm,,output,,labor\n,2019,2020,2019,2020\nA,1,2,3,9\nB,5,7,4,4", 3),
        ("name,1950,2010\nB,300,320\nC,410,450", 2),
    ],
)
def test_years_that_may_be_names_or_data_are_pointed_out(text, rows):
    with capture_warnings() as said:
        assert len(read(text)) == rows
    assert any("could be years" in note or "If it is data" in note for note in said)


def test_a_heading_reaches_only_over_the_names_that_repeat():
    found = read(",a,,b,,\nfirm,2019,2020,2019,2020,area\nA,1,2,3,9,5\nB,5,7,4,4,8")
    assert list(found)[-2:] == ["b 2020", "area"]
    assert len(read(",GDP,,\n,2019,2020,2021\nAruba,,,\nB,1,2,3\nC,7,5,9")) == 3


def test_a_first_row_of_data_is_never_taken_for_names():
    with pytest.raises(ValueError, match="No row of column names"):
        read("A,2019,5,30\nB,2019,2,11\nC,2020,6,13")
    with pytest.raises(ValueError, match="No row of column names"):
        read("A,x,5,30\nB,1,2,11\nC,4,6,13")
    assert len(read(",a,b\nx,1,2\ny,,\nz,4,9")) == 3


@pytest.mark.parametrize(
    ("part", "old", "new"),
    [
        ("xl/styles.xml", rb'<color theme="1"', b'<color rgb="000"'),
        ("xl/styles.xml", rb'<family val="2"', b'<family val="34"'),
        ("xl/styles.xml", rb"<fill>.*?</fill>", b"<fill/>"),
        ("docProps/core.xml", rb">20\d\d-[^<]*", b">soon"),
    ],
)
def test_faults_outside_the_cells_do_not_matter(part, old, new):
    table, file = PANEL.assign(day=pd.Timestamp("2020-03-01")), io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(workbook(table, index=False))) as source,
        zipfile.ZipFile(file, "w") as target,
    ):
        assert re.search(old, source.read(part))
        for name in source.namelist():
            text = source.read(name)
            target.writestr(name, re.sub(old, new, text) if name == part else text)
    same(opened(file.getvalue()), PANEL.assign(day="2020-03-01"))


def test_a_long_file_reads_as_a_short_one_does(monkeypatch):
    rows = ["name;cost;note"] + [f"unit {k};{k * k % 997},5;x" for k in range(400)]
    odd = [
        "",
        ";;",
        "---;---;---",
        '"a\nb";1 234,5;y',
        " e\u0301  f ;\uff12;\xa0",
        "g;7",
        "'=h;NA;",
    ]
    for k, row in enumerate(odd):
        rows[305 + 12 * k] = row
    text = "\n".join([*rows, ";;", "Source: simulated;;"])

    def outcome():
        with capture_warnings() as said:
            return read(text), said

    monkeypatch.setattr(_text, "SAMPLE_ROWS", 1000)
    expected, doubts = outcome()
    assert len(expected) == 397
    assert len(doubts) == 3
    assert "é f" in set(expected["name"])
    monkeypatch.setattr(_text, "SAMPLE_ROWS", 6)
    monkeypatch.setattr(_text, "_BATCH_CHARACTERS", 1)
    found, said = outcome()
    assert_frame_equal(found, expected)
    assert said == doubts


CELLS = "0 -0 7 -12 007 1.5 1,5 1.234 1,234 0.250 -0.0 2019.1 2019.10 1e5 2.5E-3 1. NA n/a - -- . ?"
CELLS += " 1,234,567 1.234.567 12,345.678 12.345,6 -1.234 1234.567 1.234e2 1.2e2 #DIV/0! word"


@given(
    st.lists(
        st.lists(st.sampled_from([*CELLS.split(), "", "9" * 17, "1 234"]), min_size=1, max_size=3),
        min_size=6,
        max_size=6,
    )
)
def test_the_quick_reading_of_numbers_is_the_careful_one(pools):
    def outcome(text):
        with capture_warnings() as said:
            try:
                table = read(text, sep=";", header=1)
            except ValueError as error:
                return str(error)
        return table.to_csv(), list(table.dtypes), said

    for pool in pools:
        text = "a;b\n" + "\n".join(f"{k}.5;{cell}" for k, cell in enumerate(pool * 2))
        quick = outcome(text)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(_numbers, "_read_at_once", lambda lines: None)
            assert outcome(text) == quick
