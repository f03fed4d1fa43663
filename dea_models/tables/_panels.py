"""Years in the names of columns and sheets, which show that a table is a panel."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from ..base._advice import Advice
from ..base._checks import listing
from ._record import Table

_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)")
# Two years, as in 2019/20 or 2019-2020.
_SPAN = re.compile(rf"(?P<start>{_YEAR.pattern})[-/_\u2013](?:19|20)?(?P<end>\d\d)(?!\d)")
_SPAN_OR_YEAR = re.compile(f"{_SPAN.pattern}|{_YEAR.pattern}")
_PUNCTUATION = " _.-:,/"


class DatedName(NamedTuple):
    """A name such as "beds 2019", split into its variable and its period."""

    variable: str
    period: int | str  # 2019 or "2019/20".
    in_brackets: bool  # As the year in "budget (2015 prices)" is.


def _is_school_year(span: re.Match[str]) -> bool:
    return (int(span["start"]) + 1) % 100 == int(span["end"])


def allows_school_years(names: Iterable[str]) -> bool:
    """Tell whether 2011-12 is a school year among these names. Beside 2011-11 it is a month."""
    for name in names:
        for span in _SPAN.finditer(name):
            could_be_month = len(span[0]) == len("2011-12") and int(span["end"]) <= 12
            if could_be_month and not _is_school_year(span):
                return False
    return True


def split_at_years(name: str, school_years: bool) -> list[DatedName]:
    """Split a name at each of its years. With ``school_years``, 2019/20 is one year."""
    name = name.removesuffix(".0")
    pattern = _SPAN_OR_YEAR if school_years else _YEAR
    splits = []
    for match in pattern.finditer(name):
        period: int | str
        if match[0].isdigit():
            period = int(match[0])
        elif _is_school_year(match):
            period = f"{match['start']}/{match['end']}"
        else:
            continue
        before = name[: match.start()]
        after = name[match.end() :]
        if before.endswith("(") and after.startswith(")"):
            before = before[:-1]
            after = after[1:]
        variable = f"{before.strip(_PUNCTUATION)} {after.strip(_PUNCTUATION)}".strip()
        in_brackets = before.count("(") > before.count(")")
        splits.append(DatedName(variable or "value", period, in_brackets))
    return splits


def year_of_sheet(title: str) -> int | None:
    """Return the one year in a sheet's title, or the first half of a school year."""
    splits = split_at_years(title, allows_school_years([title]))
    if len(splits) != 1:
        return None
    return int(str(splits[0].period)[:4])


def dated_columns(names: Iterable[str]) -> dict[str, dict[int | str, str]]:
    """Find the variables that have a column for each of several years.

    Returns the columns' names by variable and year, as in ``{"beds": {2019: "beds 2019", ...}}``.
    """
    names = list(names)
    school_years = allows_school_years(names)
    splits_of = {name: split_at_years(name, school_years) for name in names}
    n_columns = Counter(
        split.variable.casefold() for splits in splits_of.values() for split in splits
    )
    columns: dict[str, dict[int | str, str]] = defaultdict(dict)
    first_spellings: dict[str, str] = {}
    for name, splits in splits_of.items():
        # Of two years in a name, the period is the one that changes from column to column. If both
        # do, it is the last that is outside brackets.
        candidates = [split for split in splits[::-1] if n_columns[split.variable.casefold()] > 1]
        if not candidates:
            continue
        chosen = min(candidates, key=lambda split: split.in_brackets)
        variable = first_spellings.setdefault(chosen.variable.casefold(), chosen.variable)
        # A second column for the year keeps its own name, and `wide_to_long` refuses it.
        columns[variable].setdefault(chosen.period, name)
    return {variable: by_year for variable, by_year in columns.items() if len(by_year) > 1}


def suggestions(table: Table) -> list[str]:
    """Suggest an option if a table that was not stacked looks as if it should be."""
    if table.period is not None:
        return []
    advice: list[str] = []
    dated = dated_columns(table.frame)
    if dated:
        first_variable = next(iter(dated.values()))
        examples = list(first_variable.values())[:2]
        message = (
            "The table has a column for each year, such as {}. For a row for each unit and year, "
            "set {wide}."
        )
        advice.append(Advice(message, listing(examples)))
    yearly_sheets = [title for title in table.sheets if year_of_sheet(title)]
    if len(yearly_sheets) > 1:
        message = "The workbook has a sheet for each year ({}). To stack them, set {sheet:all}."
        advice.append(Advice(message, listing(yearly_sheets, 3)))
    return advice
