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
_LONG, _WIDE = 30, 9  # A table with more rows or columns gets a box that scrolls.
TABLE_STYLE = """
.short { overflow-x: auto; }
.rows { max-height: 40rem; overflow: auto; font-size: 85%; }
.simpletable { border-collapse: collapse; margin: 1rem 0; width: 100%; }
.simpletable td, .simpletable th { padding: .15rem .7rem; text-align: right; }
.simpletable tr { border-bottom: 1px solid #8883; font-variant-numeric: tabular-nums; }
.simpletable tr > :first-child, .simpletable:not(:has(th)) td:nth-child(3) { text-align: left; }
.simpletable caption { font-weight: 600; text-align: left; padding: .3rem .7rem; }
"""


def _table(table: Grid) -> str:
    def line(cells: list[str], tag: str) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>\n"

    head = f"<caption>{escape(table.title)}</caption>" * bool(table.title)
    head += f"<thead>{line(table.cells[0], 'th')}</thead>" * table.headed
    body = "".join(line(row, "td") for row in table.cells[table.headed :])
    return f'<table class="simpletable">{head}\n{body}</table>'


def as_html(block: Block, spelling: Spelling | None = None) -> str:
    """Write a block, in which users' own text stays text."""
    parts = []
    for piece in pieces(block, spelling):
        if isinstance(piece, Grid):
            long = len(piece.cells) > _LONG or len(piece.cells[0]) > _WIDE
            parts.append(f'<div class="{"rows" if long else "short"}">{_table(piece)}</div>')
        elif isinstance(piece, Picture):
            content, text = base64.b64encode(piece.png).decode(), escape(piece.description)
            image = f'<img alt="{text}" src="data:image/png;base64,{content}">'
            parts.append(f"<figure>{image}<figcaption>{text}</figcaption></figure>")
        elif isinstance(piece, Heading):
            parts.append(f"<h3>{escape(piece.text)}</h3>")
        elif isinstance(piece, list):
            parts.append(f"<ul>{''.join(f'<li>{escape(text)}</li>' for text in piece)}</ul>")
        else:
            parts.append(f"<p>{escape(piece)}</p>")
    return "\n".join(parts)


def _section(title: str, blocks: list[Block]) -> str:
    return "\n".join([f"<h2>{title}</h2>", *map(as_html, blocks), ""])


def report(study: Study, sections: Sections, cautions: list[str]) -> str:
    """Write the report."""
    title = f"Efficiency study of {escape(study.name)}"
    parts = [
        f"<h1>{title}</h1>",
        *(f'<p class="caution">{escape(readable(text))}</p>' for text in cautions),
        *(_section(*each) for each in sections.items()),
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
