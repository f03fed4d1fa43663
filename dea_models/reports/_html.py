"""The report, which holds everything in one HTML file."""

import base64
from html import escape

from .._version import __version__
from ..base._advice import Spelling
from ..study._choices import readable
from ..study._study import Study
from ._blocks import Block, Grid, Heading, Picture, Sections, pieces
from ._code import python_code

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2330; }
body { max-width: 58rem; margin: 2rem auto; padding: 0 1rem; }
h2 { margin-top: 2.2rem; border-bottom: 1px solid #ccd; }
figure { margin: 1.5rem 0; text-align: center; }
img { width: 44rem; max-width: 100%; }
pre, .caution { padding: .6rem 1rem; background: #f3f4f7; overflow-x: auto; }
.caution { background: #fff4d6; }
li { margin: .3rem 0; }
@page { margin: 1.5cm; }
@media print {
  body { margin: 0; font-size: 10pt; }
  body .rows { max-height: none; overflow: visible; font-size: 7.5pt; }
  body .rows td, body .rows th { padding: .1rem .25rem; }
  pre { white-space: pre-wrap; }
  h2, h3 { break-after: avoid; }
  tr, figure { break-inside: avoid; }
}
"""
# A table with more rows or columns gets a box that scrolls.
_LONG = 30
_WIDE = 9
TABLE_STYLE = """
.short { overflow-x: auto; }
.rows { max-height: 40rem; overflow: auto; font-size: 85%; }
.simpletable { border-collapse: collapse; margin: 1rem 0; width: 100%; }
.simpletable td, .simpletable th { padding: .15rem .7rem; text-align: right; }
.simpletable tr { border-bottom: 1px solid #8883; font-variant-numeric: tabular-nums; }
.simpletable tr > :first-child, .simpletable:not(:has(th)) td:nth-child(3) { text-align: left; }
.simpletable caption { font-weight: 600; text-align: left; padding: .3rem .7rem; }
"""


def _row(cells: list[str], tag: str) -> str:
    written = "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells)
    return f"<tr>{written}</tr>\n"


def _table(table: Grid) -> str:
    head = ""
    if table.title:
        head += f"<caption>{escape(table.title)}</caption>"
    if table.has_headings:
        head += f"<thead>{_row(table.cells[0], 'th')}</thead>"
    body = "".join(_row(cells, "td") for cells in table.body)
    scrolls = len(table.cells) > _LONG or len(table.cells[0]) > _WIDE
    box = "rows" if scrolls else "short"
    return f'<div class="{box}"><table class="simpletable">{head}\n{body}</table></div>'


def _figure(picture: Picture) -> str:
    content = base64.b64encode(picture.png).decode()
    text = escape(picture.description)
    image = f'<img alt="{text}" src="data:image/png;base64,{content}">'
    return f"<figure>{image}<figcaption>{text}</figcaption></figure>"


def as_html(block: Block, spelling: Spelling | None = None) -> str:
    """Write a block, in which users' own text stays text."""
    parts = []
    for piece in pieces(block, spelling):
        if isinstance(piece, Grid):
            parts.append(_table(piece))
        elif isinstance(piece, Picture):
            parts.append(_figure(piece))
        elif isinstance(piece, Heading):
            parts.append(f"<h3>{escape(piece.text)}</h3>")
        elif isinstance(piece, list):
            parts.append(f"<ul>{''.join(f'<li>{escape(text)}</li>' for text in piece)}</ul>")
        else:
            parts.append(f"<p>{escape(piece)}</p>")
    return "\n".join(parts)


def _section(title: str, blocks: list[Block]) -> str:
    return "\n".join([f"<h2>{title}</h2>", *map(as_html, blocks), ""])


def html_report(study: Study, sections: Sections, cautions: list[str]) -> str:
    """Write the report."""
    title = f"Efficiency study of {escape(study.name)}"
    parts = [
        f"<h1>{title}</h1>",
        *(f'<p class="caution">{escape(readable(text))}</p>' for text in cautions),
        *(_section(heading, blocks) for heading, blocks in sections.items()),
        f"<h2>The same in Python</h2>\n<pre>{escape(python_code(study))}</pre>",
        f"<p>Made by dea-models {__version__}.</p>",
    ]
    return (
        '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{title}</title>\n<style>{_STYLE}{TABLE_STYLE}</style>\n"
        + "\n".join(parts)
        + "\n</html>\n"
    )
