"""What is written in a CSV file, a workbook or a Word file is read back as it was."""

import csv
import datetime
import io

import docx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.escape import unescape

from dea_models.display._summary import make_summary, text_table
from dea_models.reports._blocks import DataTable
from dea_models.reports._word import word_report
from dea_models.reports._workbook import workbook
from dea_models.study._csv import as_csv
from dea_models.study._options import Options
from tests.reports.reading import word_tables

NAMES = ["north\rwing", "a\r\nb", "two\nlines", 'a "b", c; d', "Plzeň"]


def cells(column):
    content = workbook({"scores.csv": pd.DataFrame({"value": column, "other": 1})})
    return openpyxl.load_workbook(io.BytesIO(content))["scores"]["A"][1:]


def values(column):
    return [cell.value for cell in cells(column)]


@pytest.mark.parametrize("comma", [False, True])
def test_a_carriage_return_in_a_name_starts_no_row_of_a_csv_file(comma):
    content = as_csv(pd.DataFrame({"unit\rname": NAMES, "x": 1}), Options(decimal_comma=comma))
    lines = io.StringIO(content.decode("utf-8-sig"), newline="")
    rows = list(csv.reader(lines, delimiter=";" if comma else ","))
    assert rows == [["unit\rname", "x"], *([name, "1"] for name in NAMES)]


def test_nor_one_of_a_summary():
    summary = make_summary([text_table([["1"]], "r", headers=["x"], stubs=["north\rwing"])], [])
    assert ["north\rwing", "1"] in csv.reader(io.StringIO(summary.as_csv(), newline=""))


@pytest.mark.parametrize("dtype", ["int64", "Int64", "uint64", "UInt64", object, "category"])
def test_ids_keep_every_digit_in_a_workbook(dtype):
    found = cells(pd.Series([7, 10**15 - 1, 12345678901234567, 12345678901234568], dtype=dtype))
    expected = [7, 10**15 - 1, "12345678901234567", "12345678901234568"]
    assert [cell.value for cell in found] == expected


def test_the_ends_of_the_integers_keep_their_digits_beside_an_empty_cell():
    assert values(pd.Series([2**64 - 1, None, 3], dtype="UInt64")) == [str(2**64 - 1), None, 3]
    assert values(np.array([-(2**63), 3])) == [str(-(2**63)), 3]
    assert cells([123456789012])[0].number_format == "0"


def test_dates_are_dates_in_a_workbook_unless_it_would_change_them():
    day, moment = datetime.datetime(2019, 12, 31), datetime.datetime(2020, 2, 29, 13, 30)
    found = cells(pd.to_datetime([day, None, moment, datetime.datetime(1850, 1, 1)]))
    assert [cell.value for cell in found] == [day, None, moment, "1850-01-01 00:00:00"]
    assert found[0].number_format == "yyyy-mm-dd"
    assert "hh:mm" in found[2].number_format
    assert values([day.date()]) == values(pd.Categorical([day])) == [day]
    assert values(pd.to_datetime([day], utc=True)) == ["2019-12-31 00:00:00+00:00"]


def test_text_stays_text_in_a_workbook():
    texts = [*NAMES, "=1+1", "{=1+1}", "mailto:a", "007", " a ", "<r>a & b</r>", "<r></r>"]
    found = cells(texts)
    assert [unescape(cell.value) for cell in found] == texts
    assert {(cell.data_type, cell.hyperlink) for cell in found} == {("s", None)}
    assert values([True, 1.5, np.inf, np.nan, "x"]) == [True, 1.5, "inf", None, "x"]


def test_a_long_table_is_whole_and_the_same_on_every_run(monkeypatch):
    monkeypatch.setattr("dea_models.reports._workbook._BLOCK", 7)
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 2)), columns=["a", "b"])
    content = workbook({"draws.csv": table})
    found = pd.read_excel(io.BytesIO(content), engine="openpyxl")
    pd.testing.assert_frame_equal(found, table, rtol=1e-15)
    assert workbook({"draws.csv": table}) == content


def test_a_word_table_holds_its_text_and_repeats_its_heading():
    names = ["<w:b/> & co", " a ", "two\nlines", "tab\tbell\x07", *map(str, range(40))]
    frame = pd.DataFrame({"rank": range(44)}, pd.Index(names, name="unit"))
    sections = {"Scores": [DataTable(frame), DataTable(frame[:2]), DataTable(frame[:0])]}
    content = word_report("Study", sections, [])
    rows = [[name.replace("\x07", "\ufffd"), str(k)] for k, name in enumerate(names)]
    heading = [["unit", "rank"]]
    assert word_tables(content) == [heading + rows, heading + rows[:2], heading]
    long, short, _ = docx.Document(io.BytesIO(content)).tables
    assert [bool(row._tr.xpath(".//w:tblHeader")) for row in long.rows] == [True] + [False] * 44
    kept = [row.cells[0].paragraphs[0].paragraph_format.keep_with_next for row in short.rows]
    assert kept == [True, True, None]
    assert word_report("Study", sections, []) == content
