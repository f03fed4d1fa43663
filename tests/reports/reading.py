"""Read a study's report and Word file back, as a person would."""

import html
import io
import re

import docx
from numpy.testing import assert_allclose

_PYTHON = re.compile(
    r"\b(NaN|nan|None|inf)\b|\b[a-z_]+=[^A-Z\d]|\w\(\)|TwoStageDEA|ScoreRegression"
)
_SENTENCE = re.compile(
    r"([\d.]+) points (more|less|higher|lower).*?"
    r"(?:interval is (\S+) to (\S+?)(, so|\.$)|no interval)"
)


def section(report, title):
    return re.search(f"(?s)<h2>{title}</h2>(.*?)<h2>", report)[1]


def texts(part, tag):
    return [html.unescape(text) for text in re.findall(f"(?s)<{tag}>(.*?)</{tag}>", part)]


def prose(report):
    body = report.split("</style>")[1].split("<h2>The same in Python")[0]
    return html.unescape(re.sub("<[^>]*>", " ", body))


def python_in(text):
    return [text[max(m.start() - 40, 0) : m.end() + 20] for m in _PYTHON.finditer(text)]


def tables(part):
    found = re.findall("(?s)<table.*?</table>", part)
    rows = (re.findall("(?s)<tr>(.*?)</tr>", table) for table in found)
    return [[texts(row, "t[dh]") for row in each] for each in rows]


def word_tables(content):
    found = docx.Document(io.BytesIO(content)).tables
    return [[[cell.text for cell in row.cells] for row in table.rows] for table in found]


def check_effects(report, effects, alpha=0.05):
    """Compare each sentence with its table's row, and that with effects.csv. Returns how many."""
    checked, parts = 0, section(report, "What explains efficiency").split("<h3>")
    for part, (_, rows) in zip(parts, effects.groupby("response", sort=False), strict=True):
        said = [m for text in texts(part, "li") if (m := _SENTENCE.search(text))]
        _, *shown = tables(part)[0]
        for sentence, cells, row in zip(said, shown, rows.itertuples(), strict=True):
            label, effect, _, pvalue, interval = cells
            sign = 1 if sentence[2] in ("more", "higher") else -1
            assert float(effect) == sign * float(sentence[1])
            step = float(m[1].replace(",", "")) if (m := re.search(r"\(\+(.*)\)$", label)) else 1
            assert_allclose(float(effect), 100 * step * row.effect, rtol=0.051)
            if sentence[3]:
                assert interval == f"{sentence[3]} to {sentence[4]}"
                assert (
                    (sentence[5] == ", so")
                    == (row.p_value >= alpha)
                    == (row.lower * row.upper <= 0)
                )
                assert abs(float(pvalue.lstrip("<")) - row.p_value) <= 0.001
            checked += 1
    return checked
