"""LaTeX that pdflatex compiles with booktabs alone, and that fits an article's page."""

import re
import unicodedata
from collections.abc import Sequence

_SPECIAL = (
    {char: "\\" + char for char in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
    # After a row's closing \\, LaTeX would read [ and * as its arguments.
    | {"[": "{[}", "]": "{]}", "*": "{*}", "\n": " ", "\r": " ", "\t": " "}
)
# The Greek letters that LaTeX has commands for. The others look like Latin ones.
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)


def _greek_letter(name: str) -> str:
    case = "CAPITAL" if name.istitle() else "SMALL"
    unicode_name = name.upper().replace("LAMBDA", "LAMDA")
    return unicodedata.lookup(f"GREEK {case} LETTER {unicode_name}")


_MATHS = {_greek_letter(name): "\\" + name for name in _GREEK.split()} | {
    "≥": r"\geq",
    "≤": r"\leq",
    "≠": r"\neq",
    "≈": r"\approx",
    "∞": r"\infty",
    "√": r"\surd",
    "∑": r"\Sigma",
    "∆": r"\Delta",
    "→": r"\rightarrow",
    "\u2212": "-",
    **{chr(0x2080 + digit): f"_{digit}" for digit in range(10)},
}
# A run of characters that LaTeX's default fonts lack. Beyond ASCII they have the common signs, and
# all the Latin letters but those of the second set.
_UNSUPPORTED = re.compile(
    "([^ -~\xa0-\u017e\u2013\u2014\u2018\u2019\u201c\u201d…€•‰†‡™]|[«»ÐðÞþĄąĘęĮįŲųĐđĦħĸĿŀŉŊŋŦŧ])+"
)
# Lengths, in points.
_LINE_WIDTH = 345.0  # Of an article.
_NORMAL_CHAR_WIDTH = 5.2
_SMALL_CHAR_WIDTH = 4.4  # In \footnotesize.
_NORMAL_PADDING = 6.0  # On each side of a cell.
_SMALL_PADDING = 3.0
_MIN_WRAP_WIDTH = 60.0


def _ascii_substitute(char: str) -> str:
    """Write a character for pdflatex: as mathematics, without its accents, or as its code point."""
    if char in _MATHS:
        return rf"\ensuremath{{{_MATHS[char]}}}"
    letters = unicodedata.normalize("NFKD", char).encode("ascii", "ignore").decode()
    if not letters.isalnum():
        letters = f"(U+{ord(char):04X})"
    return letters + r"\allowbreak{}"


def _replace_unsupported(match: re.Match[str]) -> str:
    """Write a run of characters that the default fonts lack, leaving out control characters."""
    text = "".join(char for char in match[0] if unicodedata.category(char) != "Cc")
    substitute = "".join(map(_ascii_substitute, text))
    is_symbol = len(text) <= 2 and all(char in _MATHS for char in text)
    if is_symbol:
        return substitute
    # XeTeX and LuaTeX, which define \Umathchar, can set any letter.
    return rf"\ifdefined\Umathchar {text}\else {substitute}\fi{{}}"


def escape(text: str) -> str:
    """Write text so that LaTeX prints it."""
    escaped = "".join(_SPECIAL.get(char, char) for char in text)
    return _UNSUPPORTED.sub(_replace_unsupported, escaped)


def _wrapped(text: str, width: float) -> str:
    """Set a long name in lines, which may also break after punctuation or 14 other characters."""
    pieces = re.findall(r"[^_\[(:.]{1,14}[_\[(:.]*|[_\[(:.]+", text)
    breakable = r"\allowbreak{}".join(map(escape, pieces))
    return rf"\parbox[t]{{{width:.0f}pt}}{{\raggedright {breakable}\strut}}"


def _cells_in_small_type(rows: Sequence[Sequence[str]], lengths: list[int]) -> list[list[str]]:
    """Escape the cells, and wrap those of the widest column to the space that the others leave."""
    widest = lengths.index(max(lengths))
    other_columns = (sum(lengths) - lengths[widest]) * _SMALL_CHAR_WIDTH
    padding = 2 * _SMALL_PADDING * len(lengths)
    width = max(_LINE_WIDTH - other_columns - padding, _MIN_WRAP_WIDTH)
    char_width = _SMALL_CHAR_WIDTH + 0.4  # A name may have wider letters than most.
    cells = []
    for row in rows:
        escaped = [escape(cell) for cell in row]
        if len(row[widest]) * char_width > width:
            escaped[widest] = _wrapped(row[widest], width)
        cells.append(escaped)
    return cells


def tabular(rows: Sequence[Sequence[str]], aligns: str, title: str, headed: bool) -> list[str]:
    """Write a table's lines. One that is too wide gets smaller type, and then wrapped names."""
    lengths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    normal_width = sum(lengths) * _NORMAL_CHAR_WIDTH + 2 * _NORMAL_PADDING * len(lengths)
    too_wide = normal_width > _LINE_WIDTH
    if too_wide:
        cells = _cells_in_small_type(rows, lengths)
    else:
        cells = [[escape(cell) for cell in row] for row in rows]
    body = [" & ".join(row) + r" \\" for row in cells]
    if headed:
        body.insert(1, r"\midrule")

    lines = [rf"\begin{{tabular}}{{{aligns}}}", r"\toprule"]
    if title:
        lines += [rf"\multicolumn{{{len(lengths)}}}{{c}}{{{escape(title)}}} \\", r"\midrule"]
    lines += [*body, r"\bottomrule", r"\end{tabular}"]
    if too_wide:
        small_type = rf"{{\footnotesize\setlength{{\tabcolsep}}{{{_SMALL_PADDING:.0f}pt}}"
        return [small_type, *lines, "}"]
    return lines
