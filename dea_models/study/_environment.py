"""Formulas from a command line, a study file or the page, which must not run as Python."""

import re
from collections.abc import Iterator, Sequence

import patsy
from patsy.parse_formula import parse_formula

from ..base._quoting import STRING, quoted
from ..formula._factors import factor_codes, parse
from ..formula._grammar import GRAMMAR, UnsafeFormulaError, safe_columns
from ..tables._cells import tidy
from ..tables._record import parted
from ._columns import table_column

_MOST_TERMS = 500
_LONGEST = 5000  # Characters.
_HIGHEST_POWER = 9.0  # With this, even two terms make too many.


def _most_terms(tree: patsy.infix_parser.ParseNode) -> int:
    """Bound the number of terms, which a few products could make astronomical."""
    sizes = [_most_terms(part) for part in tree.args]
    if tree.type == "**":
        exponent = tree.args[1]
        power = _HIGHEST_POWER
        if exponent.type in ("NUMBER", "ONE"):
            power = min(float(exponent.token.extra), power)
        return int(sizes[0] ** power)
    if tree.type == ":":
        return sizes[0] * sizes[1]
    if tree.type == "*":
        return sizes[0] * sizes[1] + sum(sizes)
    return max(sum(sizes), 1)


def _has_open_quote(text: str) -> bool:
    return bool(re.search("['\"]", STRING.sub("", text)))


def _first_term(pieces: list[str], names: Sequence[str]) -> tuple[str, int]:
    """Return the first term, and the number of pieces that it takes."""
    most_pieces = max(name.count("+") for name in names) + 1
    for end in range(min(most_pieces, len(pieces)), 0, -1):
        joined = "+".join(pieces[:end]).strip()
        if joined in names:
            return quoted(joined), end
    # A Chinese keyboard's plus sign or comma may lie between columns' names.
    listed = parted([pieces[0].replace("\uff0b", "\uff0c")], names)
    if set(listed) <= set(names):
        return " + ".join(map(quoted, listed)), 1
    end = 1
    while end < len(pieces) and _has_open_quote("+".join(pieces[:end])):
        end += 1
    return "+".join(pieces[:end]).strip(), end


def _terms(pieces: list[str], names: Sequence[str]) -> Iterator[str]:
    """Rejoin what lies between plus signs, where a sign is in a column's name or in quotes."""
    while pieces:
        term, n_pieces = _first_term(pieces, names)
        yield term
        pieces = pieces[n_pieces:]


def read_environment(text: str, names: Sequence[str]) -> tuple[str, set[str]]:
    """Check a right-hand side. Returns it with odd names quoted, and the columns that it uses."""
    text = tidy(text)[: 2 * _LONGEST]
    text = re.sub(r"`([^`]+)`", lambda match: quoted(tidy(match[1])), text)
    text = " + ".join(_terms(text.split("+"), names))
    used: set[str] = set()

    def column_of(name: str) -> str:
        return table_column(name, names)

    try:
        if len(text) > _LONGEST or _most_terms(parse_formula(text)) > _MOST_TERMS:
            raise RecursionError
        description = parse(text)
        if description.lhs_termlist:
            raise ValueError(
                "The environment is a right-hand side, such as 'z1 + C(year)', with no '~'."
            )
        for code in factor_codes(description.rhs_termlist):
            if code not in names and not re.search(r"[(\[{'\"]", code):
                table_column(code, names)
            used |= {code} if code in names else safe_columns(code, column_of)
    except UnsafeFormulaError as error:
        raise ValueError(
            f"The environment may use only {GRAMMAR}. It may not use {str(error)!r}."
        ) from None
    except RecursionError:
        raise ValueError(
            f"The environment is too long: the limit is {_MOST_TERMS} terms."
        ) from None
    except (SyntaxError, patsy.PatsyError):
        raise ValueError(
            f"Cannot read the environment {text!r}. Join terms with +, and put `backquotes` "
            "around a name with spaces or symbols."
        ) from None
    return text, used
