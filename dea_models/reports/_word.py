"""report.docx: the report as a Word file, with real tables."""

import io
import struct
import zipfile
from collections.abc import Iterable, Iterator
from copy import deepcopy
from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Inches, Pt, RGBColor, Twips

from ..study._choices import readable
from ._blocks import Block, Grid, Heading, Picture, Sections, pieces, xml_text
from ._figures import WIDTH

_TALLEST = 8.0  # Inches.
_LINE = int(WIDTH * 1440)  # In twentieths of a point.
_TABLE_STYLE = "Ruled Table"
_LONG_TEXT = 32  # A longer text wraps.
_LETTERS = 140  # So many fill a line at 6 points.
_KEPT_WHOLE = 25  # A table of fewer rows stays on one page.


def _column_widths(table: Grid) -> list[int]:
    """Count the letters that each column needs, where headings and long texts may wrap."""
    widths = []
    for column in zip(*table.cells, strict=True):
        cells = column[1:] if table.has_headings else column
        longest = min(max(map(len, cells), default=0), _LONG_TEXT)
        widths.append(max([longest, *map(len, column[0].split())]) + 3)
    return [min(width, _LONG_TEXT + 3) for width in widths]


def _split_to_fit(table: Grid) -> Iterator[Grid]:
    """Cut a table that is too wide for the page into several, each with the first column."""
    widths = _column_widths(table)
    parts = [[0]]
    for j in range(1, len(widths)):
        is_too_wide = sum(widths[k] for k in [*parts[-1], j]) > _LETTERS
        if is_too_wide and table.has_headings and len(parts[-1]) > 1:
            parts.append([0])
        parts[-1].append(j)
    return (table._replace(cells=[[row[j] for j in part] for row in table.cells]) for part in parts)


def _element(tag: str, *children: Any, **attributes: str) -> Any:
    """Make a setting for which python-docx has no property."""
    element = OxmlElement(f"w:{tag}", {qn(f"w:{key}"): text for key, text in attributes.items()})
    element.extend(children)
    return element


def _rule(side: str) -> Any:
    return _element(side, val="single", sz="6", space="0", color="000000")


def _add_table_style(document: Any) -> None:
    """Give tables a rule above and below, and narrow margins."""
    rules = _element("tblBorders", _rule("top"), _rule("bottom"))
    sides = [_element(side, w="50", type="dxa") for side in ("left", "right")]
    style = document.styles.add_style(_TABLE_STYLE, WD_STYLE_TYPE.TABLE)
    style.element.append(_element("tblPr", rules, _element("tblCellMar", *sides)))


def _blank_row(table: Any, left: list[bool], points: float, heading: bool, keep: bool) -> Any:
    """Add a formatted row, with one empty run of text in each cell."""
    row = table.add_row()
    settings = row._tr.get_or_add_trPr()
    settings.append(_element("cantSplit"))
    if heading:
        settings.append(_element("tblHeader"))
    for j, (cell, flush) in enumerate(zip(row.cells, left, strict=True)):
        paragraph = cell.paragraphs[0]
        layout = paragraph.paragraph_format
        layout.space_before = layout.space_after = Pt(1)
        layout.line_spacing = 1
        if keep:
            layout.keep_with_next = True
        if not flush:
            layout.alignment = WD_ALIGN_PARAGRAPH.RIGHT
        elif j > 0:
            layout.left_indent = Pt(10)
        font = paragraph.add_run().font
        font.size = Pt(points)
        if heading:
            font.bold = True
            cell._tc.get_or_add_tcPr().append(_element("tcBorders", _rule("bottom")))
    return row._tr


def _fill(row: Any, cells: list[str]) -> None:
    for run, text in zip(list(row.iter(qn("w:r"))), cells, strict=True):
        # A text with no tab or line break needs no slow search for them.
        if text.isprintable():
            run.add_t(xml_text(text))
        else:
            run.text = xml_text(text)


def _add_table(document: Any, grid: Grid) -> None:
    """Write a table with three rules."""
    widths = _column_widths(grid)
    half_points = min(max(int(_LINE / sum(widths) / 5.2), 10), 18)  # So that those letters fit.
    points = half_points / 2
    left = [
        j == 0 or (j == 2 and not grid.has_headings) or width > _LONG_TEXT
        for j, width in enumerate(widths)
    ]
    keep = len(grid.cells) < _KEPT_WHOLE

    table = document.add_table(0, 0, _TABLE_STYLE)
    table.autofit = False
    for width in widths:
        table.add_column(Twips(_LINE * width // sum(widths)))
    if grid.has_headings:
        _fill(_blank_row(table, left, points, heading=True, keep=keep), grid.cells[0])
    # Copying one formatted row is many times as fast as formatting each.
    blank = _blank_row(table, left, points, heading=False, keep=keep)
    for cells in grid.body:
        row = deepcopy(blank)
        _fill(row, cells)
        blank.addprevious(row)
    blank.getparent().remove(blank)
    for cell in table.rows[-1].cells:
        cell.paragraphs[0].paragraph_format.keep_with_next = None


def _add_picture(document: Any, picture: Picture, caption_style: Any) -> None:
    across, down = struct.unpack(">II", picture.png[16:24])  # Where a PNG file has its size.
    width = min(WIDTH, _TALLEST * across / down)
    paragraph = document.add_paragraph()
    paragraph.add_run().add_picture(io.BytesIO(picture.png), Inches(width))
    paragraph.alignment = WD_ALIGN_PARAGRAPH.CENTER
    paragraph.paragraph_format.keep_with_next = True
    caption = document.add_paragraph(xml_text(picture.description), caption_style)
    caption.alignment = WD_ALIGN_PARAGRAPH.CENTER


def _add_blocks(document: Any, blocks: Iterable[Block]) -> None:
    styles = {name: document.styles[name] for name in ("Caption", "List Bullet", "Heading 2")}
    for piece in (piece for block in blocks for piece in pieces(block)):
        if isinstance(piece, Grid):
            if piece.title:
                caption = document.add_paragraph(xml_text(piece.title), styles["Caption"])
                caption.paragraph_format.keep_with_next = True
            for part in _split_to_fit(piece):
                _add_table(document, part)
                document.add_paragraph().paragraph_format.space_after = Pt(0)
        elif isinstance(piece, Picture):
            _add_picture(document, piece, styles["Caption"])
        elif isinstance(piece, Heading):
            document.add_paragraph(xml_text(piece.text), styles["Heading 2"])
        elif isinstance(piece, list):
            for text in piece:
                document.add_paragraph(xml_text(text), styles["List Bullet"])
        else:
            document.add_paragraph(xml_text(piece))


def _saved(document: Any) -> bytes:
    """Save with no time in the archive, so that the same study gives the same file."""
    dated = io.BytesIO()
    document.save(dated)
    file = io.BytesIO()
    with zipfile.ZipFile(dated) as old, zipfile.ZipFile(file, "w") as new:
        for name in old.namelist():
            packing = zipfile.ZIP_STORED if name.endswith(".png") else zipfile.ZIP_DEFLATED
            new.writestr(zipfile.ZipInfo(name), old.read(name), packing)
    return file.getvalue()


def word_report(title: str, sections: Sections, cautions: list[str]) -> bytes:
    """Write the report."""
    document = docx.Document()
    page = document.sections[0]
    page.left_margin = page.right_margin = (page.page_width - Inches(WIDTH)) // 2
    properties = document.core_properties
    properties.title = xml_text(title)[:255]
    properties.author = "dea-models"
    properties.comments = ""
    for name in ("Title", "Heading 1", "Heading 2", "Caption"):
        document.styles[name].font.color.rgb = RGBColor(0, 0, 0)
    _add_table_style(document)
    document.add_heading(xml_text(title), 0)
    warnings: Sections = {"Warnings": [[*map(readable, cautions)]]} if cautions else {}
    for heading, blocks in (warnings | sections).items():
        document.add_heading(heading, 1)
        _add_blocks(document, blocks)
    return _saved(document)
