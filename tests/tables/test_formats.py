"""What workbooks and the files of statistical packages hold besides plain numbers and text."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest
import xlsxwriter

import dea_models as dm
from tests.tables.test_table import as_ods, edited, read, workbook

ODS = """<?xml version="1.0"?>
<office:document-content xmlns:office="urn:oasis:names:tc:opendocument:xmlns:office:1.0"
 xmlns:table="urn:oasis:names:tc:opendocument:xmlns:table:1.0"
 xmlns:text="urn:oasis:names:tc:opendocument:xmlns:text:1.0"
 xmlns:calcext="urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0">
<office:body><office:spreadsheet><table:table table:name="data">{}</table:table>
</office:spreadsheet></office:body></office:document-content>"""
TEXT = 'office:value-type="string"'
ZERO = 'office:value-type="float" office:value="0"'


def ods(*rows):
    """Write rows of cells, each given by its attributes and the text that it shows."""
    cell = "<table:table-cell {}><text:p>{}</text:p></table:table-cell>"
    lines = ("".join(cell.format(*each) for each in row) for row in rows)
    xml = ODS.format("".join(f"<table:table-row>{line}</table:table-row>" for line in lines))
    return edited(
        as_ods(pd.DataFrame([1])), lambda name, part: xml if name == "content.xml" else part
    )


@pytest.mark.parametrize(
    "attributes, shown, expected",
    [
        ('office:value-type="boolean" office:boolean-value="true"', "WAHR", "True"),
        ('office:value-type="boolean" office:boolean-value="false"', "FALSCH", "False"),
        ('office:value-type="time" office:time-value="PT36H30M00S"', "36:30", "36:30:00"),
        ('office:value-type="time" office:time-value="PT06H30M00S"', "6:30", "06:30:00"),
        (f'{TEXT} office:string-value="" calcext:value-type="error"', "#WERT!", None),
        (f'{ZERO} calcext:value-type="error"', "Err:502", None),
        (ZERO, "#DIV/0!", None),
        (ZERO, "0,00", 0),
    ],
)
def test_an_ods_cell_is_read_by_its_value(attributes, shown, expected):
    found = read(ods([(TEXT, "x"), (TEXT, "y")], [(ZERO, "0"), (attributes, shown)]))["y"][0]
    assert pd.isna(found) if expected is None else found == expected


def test_one_ods_element_cannot_stand_for_too_many_cells():
    with pytest.raises(ValueError, match="limit is 100 MB"):
        read(ods([(f'{ZERO} table:number-columns-repeated="90000000"', "0")]))


def test_line_breaks_durations_and_errors_in_xlsx():
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["bed\r\ndays", "name", "wait", "ratio"])
        sheet.write_row(1, 0, [5, "Saint\r\nLuc"])
        sheet.write(1, 2, 1.5, book.add_format({"num_format": "[h]:mm"}))
        sheet.write_formula(1, 3, "=1/0", None, "#DIV/0!")
    assert b"_x000D_" in zipfile.ZipFile(file).read("xl/sharedStrings.xml")
    expected = {"bed days": [5], "name": ["Saint Luc"], "wait": ["36:00:00"], "ratio": [np.nan]}
    pd.testing.assert_frame_equal(read(file.getvalue()), pd.DataFrame(expected))


def test_strict_open_xml():
    def strict(_, part):
        for old, new in (
            (b"spreadsheetml/2006/main", b"spreadsheetml/main"),
            (b"officeDocument/2006/relationships", b"officeDocument/relationships"),
        ):
            part = part.replace(b"schemas.openxmlformats.org/" + old, b"purl.oclc.org/ooxml/" + new)
        return part

    content = edited(workbook(data=[["n", "x"], ["a", 1.5]]), strict)
    assert b"purl.oclc.org" in zipfile.ZipFile(io.BytesIO(content)).read("xl/workbook.xml")
    assert read(content).to_dict("list") == {"n": ["a"], "x": [1.5]}


def labelled(kind, codes, labels, folder):
    data, path = pd.DataFrame({"x": codes}), folder / f"table.{kind}"
    if kind == "dta":
        data.to_stata(path, write_index=False, value_labels={"x": labels})
    else:
        write = pytest.importorskip("pyreadstat").write_sav
        write(data, str(path), variable_value_labels={"x": labels})
    return dm.read_table(path)["x"]


@pytest.mark.parametrize("kind", ["dta", "sav"])
class TestValueLabels:
    def test_categories_follow_their_codes(self, kind, tmp_path):
        found = labelled(kind, [3, 1, np.nan, 2], {1: "low", 2: "mid", 3: "high"}, tmp_path)
        assert list(found.cat.categories) == ["low", "mid", "high"]
        assert found.cat.codes.tolist() == [2, 0, -1, 1]

    def test_codes_that_share_a_label_stay_apart(self, kind, tmp_path):
        found = labelled(kind, [1, 2, 3], {1: "Newport", 2: "Newport", 3: "Bath"}, tmp_path)
        assert found.tolist() == ["Newport (1)", "Newport (2)", "Bath"]

    def test_numbers_with_a_few_labels_stay_numbers(self, kind, tmp_path):
        with pytest.warns(dm.TableWarning, match="read as numbers.*0 = none"):
            found = labelled(kind, [0, 40, 75], {0: "none", 999: "refused"}, tmp_path)
        assert found.dtype.kind in "if"
        assert found.tolist() == [0, 40, 75]


def test_narrow_and_unsigned_numbers_keep_their_values():
    data = pd.DataFrame({"k": np.array([2**64 - 1, 5], "uint64"), "x": np.float32([0.1, 0.7])})
    assert read(data.to_parquet()).to_dict("list") == {"k": [2**64 - 1, 5], "x": [0.1, 0.7]}
