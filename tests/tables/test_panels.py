"""Wide tables, a sheet for each year, and conditions on the rows."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

import dea_models as dm
from tests.tables.test_table import read, workbook

LONG = pd.DataFrame(
    {
        "year": [2019, 2019, 2019, 2020, 2020, 2020],
        "name": list("abcabc"),
        "beds": [10, 25, 31, 12, 24, 37],
        "staff": [4.5, 7.5, 9.25, 5.5, 7.25, 11.5],
    }
)
ROWS = "a,10,12,4.5,5.5\nb,25,24,7.5,7.25\nc,31,37,9.25,11.5\n"
TEXT = "name,bed days,région,x\na,10,north,1\nb,0,south,2\nc,,north,3\nd,7,,4\ne & f,8,east,5\n"
counted = pytest.mark.filterwarnings("ignore:.*left out:dea_models.TableWarning")


def same(found, expected):
    pd.testing.assert_frame_equal(found, expected, check_dtype=False)


def sheet(year):
    rows = LONG[LONG["year"] == year].drop(columns="year")
    return [list(rows), *map(list, rows.itertuples(index=False))]


@pytest.mark.parametrize(
    "header",
    [
        "name,beds 2019,beds 2020,staff 2019,staff 2020",
        "name,beds_2019,Beds_2020,staff_2019,staff_2020",
        "name,beds2019,beds2020,2019 staff,2020 staff",
        "name,beds (2019),beds (2020),staff.2019,staff.2020",
        "name,beds,,staff,\n,2019,2020,2019,2020",
    ],
)
def test_a_column_for_each_year_becomes_rows(header):
    same(read(f"{header}\n{ROWS}", wide=True), LONG)


@pytest.mark.parametrize("first, second", [("2019/20", "2020/21"), ("2019-2020", "2020-21")])
def test_school_years_are_periods(first, second):
    found = read(f"name,beds {first},beds {second},staff {first},staff {second}\n{ROWS}", wide=True)
    same(found, LONG.assign(year=["2019/20"] * 3 + ["2020/21"] * 3))
    with pytest.raises(ValueError, match="mix calendar years"):
        read(f"name,beds {first},beds {second},staff 2019,staff 2020\n{ROWS}", wide=True)


@pytest.mark.parametrize("name", ["staff (2015 prices) {}", "{} staff (2015 prices)"])
def test_of_two_years_in_a_name_the_period_is_the_one_that_changes(name):
    header = f"name,beds 2019,beds 2020,{name.format(2019)},{name.format(2020)}"
    same(
        read(f"{header}\n{ROWS}", wide=True), LONG.rename(columns={"staff": "staff (2015 prices)"})
    )


def test_the_numbers_decide_which_sheet_is_a_total():
    parts = {"Aisne": sheet(2019), "Oise": sheet(2020)}
    sums = LONG.groupby("name", as_index=False)[["beds", "staff"]].sum()
    rows = [list(sums), *sums.to_numpy().tolist()]
    assert len(read(workbook(**parts, Somme=sheet(2020)), sheet="all")) == 9
    for title in ("Total", "Somme", "France"):
        with pytest.warns(dm.TableWarning, match=f"sum up the others.*'{title}'"):
            assert len(read(workbook(**parts, **{title: rows}), sheet="all")) == 6
    false = workbook(**parts, Total=sheet(2020))
    with pytest.raises(ValueError, match="sheet 'Total' is named like a total"):
        read(false, sheet="all")
    assert len(read(false, sheet="all", keep_rows=True)) == 9


SPOILT = "name,staff,cost\na,30,1.5\nb,twelve,2.5\nc,12,7.5\nd,19,4.25\n"


@counted
@pytest.mark.parametrize("where", ["name != 'b'", "staff != 'twelve'", "name != 'b' and staff > 5"])
def test_a_row_that_is_left_out_cannot_spoil_a_column(where):
    clean = read(SPOILT.replace("b,twelve,2.5\n", ""))
    pd.testing.assert_frame_equal(read(SPOILT, where=where), clean)


@counted
def test_nor_can_a_code_a_false_total_or_a_year_that_is_left_out():
    assert read("n,x\na,007\nb,008\nc,15", where="n == 'c'")["x"].tolist() == [15]
    assert len(read("n,x,y\na,1,2\nb,3,4\nTotal,15,29", where="n != 'Total'")) == 2
    wide = "n,b 2019,b 2020\na,1,shut\nb,5,shut"
    assert read(wide, wide=True, where="year == 2019")["b"].tolist() == [1, 5]
    sheets = {"2019": sheet(2019), "2020": [*sheet(2020), ["d", "shut", 2.5]]}
    same(read(workbook(**sheets), sheet="all", where="name != 'd'"), LONG)


@counted
@pytest.mark.parametrize("where", ["name != 'a'", "staff > 5", "staff > name or cost > 5"])
def test_a_word_in_a_row_that_may_be_kept_is_still_an_error(where):
    with pytest.raises(ValueError, match="'twelve' in row 3|which is text"):
        read(SPOILT, where=where)


def test_a_wide_table_with_a_gap_or_a_clash_says_so():
    with pytest.warns(dm.TableWarning, match="'staff' has no column for 2021"):
        found = read("n,b 2019,b 2020,b 2021,staff 2019,staff 2020\na,1,2,7,4,5", wide=True)
    assert found["b"].tolist() == [1, 2, 7]
    assert np.isnan(found["staff"][2])
    with pytest.raises(ValueError, match="'beds' clashes"):
        read(f"name,beds,beds 2019,beds 2020,x\n{ROWS}", wide=True)
    with pytest.raises(ValueError, match="needs columns with years"):
        read(TEXT, wide=True)
    with pytest.raises(ValueError, match="numbers for 2019, but text for 2020"):
        read("n,b 2019,b 2020\na,1,shut\nb,5,shut", wide=True)


def test_sheets_are_stacked_but_for_notes_and_totals():
    sheets = {"Notes": [["Made by hand"]], "FY 2020": sheet(2020), "FY 2019": sheet(2019)}
    with pytest.warns(dm.TableWarning, match="left out: 'Total', 'Notes'"):
        same(read(workbook(**sheets, Total=sheet(2019)), sheet="all"), LONG)
    found = read(workbook(north=sheet(2019), south=sheet(2020)), sheet="all")
    assert found["sheet"].tolist() == ["north"] * 3 + ["south"] * 3
    assert len(read(workbook(first=sheet(2019), all=sheet(2020)), sheet="all")) == 3
    with pytest.raises(ValueError, match="seems to be a copy"):
        read(workbook(**{"2019": sheet(2019), "2019 (2)": sheet(2019)}), sheet="all")
    faulty = [*sheet(2020), ["d", "shut", 2.5]]
    with pytest.raises(ValueError, match="In the sheet '2020'.*'shut' in row 5"):
        read(workbook(**{"2019": sheet(2019), "2020": faulty}), sheet="all")


@counted
@pytest.mark.parametrize(
    "where, kept",
    [
        ("`bed days` > 0", [1, 4, 5]),
        ("bed days > 0 & région = 'north'", [1]),
        ("not (bed days == 0)", [1, 4, 5]),
        ("région != 'north' or x > 3", [2, 4, 5]),
        ("1 < x <= 3", [2, 3]),
        ("x not in (1, 5)", [2, 3, 4]),
        ("bed days / x >= 1.7", [1, 4]),
        ("name = 'e & f'", [5]),
        ("x in (2) or région in (\u2018east\u2019) or x => 9", [2, 5]),
        ("x > -1", [1, 2, 3, 4, 5]),
    ],
)
def test_a_condition_keeps_the_rows_in_which_it_is_known_to_hold(where, kept):
    assert read(TEXT, where=where)["x"].tolist() == kept


def test_the_rows_left_out_are_counted():
    with pytest.warns(dm.TableWarning, match="2 rows of 5: rows 3, 4. In 1 row of those"):
        read(TEXT, where="bed days > 0")


@pytest.mark.parametrize(
    "where, message",
    [
        ("open('made', 'w') > 0", "Cannot read"),
        ("x.to_csv('made') > 0", "Cannot read"),
        ("[open('made', 'w') for _ in x]", "Cannot read"),
        ("x > 9**9**9", "Cannot read"),
        ("x", "Cannot read"),
        ("-" * 3000 + "x > 0", "Cannot read"),
        ("regin = 'north'", "Did you mean 'région'"),
        ("région != 'North'", "No row has région = 'North'"),
        ("région > 1", "which is text"),
        ("région = north", "Put quotes around text"),
        ("x > 9", "holds in no row"),
    ],
)
def test_a_condition_is_never_run_as_code(where, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ValueError, match=message):
        read(TEXT, where=where)
    assert not list(tmp_path.iterdir())


COMPARISONS = st.builds(
    "{} {} {}".format,
    st.sampled_from(["beds", "staff * 3", "beds - staff", "year - 2000"]),
    st.sampled_from(["<", "<=", "==", "!=", ">", ">="]),
    st.integers(0, 40),
)


@counted
@settings(max_examples=30, deadline=None, derandomize=True)
@given(COMPARISONS, st.sampled_from(["and", "or", "and not"]), COMPARISONS)
def test_conditions_agree_with_pandas(first, joint, second):
    where = f"({first} {joint} ({second})) or name == 'a'"
    same(read(LONG.to_csv(index=False), where=where), LONG.query(where).reset_index(drop=True))
