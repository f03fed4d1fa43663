"""A workbook's sheets stacked into one table, but for those that hold notes or totals."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd

from ..base._advice import Advice
from ..base._checks import listing
from ._panels import year_of_sheet
from ._record import Table
from ._stacking import stack_tables, unused_name
from ._totals import STARTS_WITH_SUM_OR_MEAN


def stack_sheets(
    tables: Mapping[str, Table], unreadable: Mapping[str, object], keep_totals: bool
) -> Table:
    """Stack the sheets that are alike. ``unreadable`` holds the error of each that has no table."""
    titles = _sheets_with_usual_columns(tables)
    years = {}
    for title in titles:
        year = year_of_sheet(title)
        if year is not None:
            years[title] = year
    label_by_year = False
    if len(years) > len(titles) / 2:
        # Any other sheet is likely to hold totals.
        titles = sorted(years, key=lambda title: years[title])
        # Sheets such as "North 2019" and "South 2019" need their whole names.
        label_by_year = len(set(years.values())) == len(years)

    totals = []
    if not keep_totals:
        totals = _total_sheets({title: tables[title].frame for title in titles})
    titles = [title for title in titles if title not in totals]
    _refuse_copies(titles)
    for title, error in unreadable.items():
        if label_by_year and year_of_sheet(title):
            raise ValueError(_in_sheet(title, error))

    sheet_warnings = []
    if totals:
        sheet_warnings.append(
            f"These sheets sum up the others, and were left out: {listing(totals)}."
        )
    unlike = [title for title in [*tables, *unreadable] if title not in titles + totals]
    if unlike:
        sheet_warnings.append(
            f"These sheets are unlike the others, and were left out: {listing(unlike)}."
        )

    # Each column is spelt as in the first sheet that has it.
    spellings = {name.casefold(): name for title in titles[::-1] for name in tables[title].frame}
    parts: dict[object, Table] = {}
    for title in titles:
        label = years[title] if label_by_year else title
        parts[label] = _prepare_sheet(title, tables[title], spellings)
    period_column = unused_name(["year", "sheet"] if label_by_year else ["sheet"], taken=spellings)
    stacked = stack_tables(parts, period_column)

    sheets = list(parts.values())
    return replace(
        stacked,
        doubts=sheet_warnings + [warning for sheet in sheets for warning in sheet.doubts],
        faults=stacked.faults | _first_for_each_column([sheet.faults for sheet in sheets]),
        repeated=_first_for_each_column([sheet.repeated for sheet in sheets]),
        codes=_first_for_each_column([sheet.codes for sheet in sheets]),
        as_typed=list(dict.fromkeys(name for sheet in sheets for name in sheet.as_typed)),
        sheet_warnings=sheet_warnings,
    )


def _in_sheet(title: str, message: object) -> str:
    return Advice("In the sheet {!r}: {}", title, message)


def _folded_names(table: Table) -> frozenset[str]:
    return frozenset(name.casefold() for name in table.frame)


def _sheets_with_usual_columns(tables: Mapping[str, Table]) -> list[str]:
    """List the sheets that have more than half of the commonest set of columns."""
    names_of = {title: _folded_names(table) for title, table in tables.items()}
    n_sheets = Counter(names_of.values())
    # A single column is likely to be notes. Of two sets that are equally common, the larger wins.
    usual = max(n_sheets, key=lambda names: (len(names) > 1, n_sheets[names], len(names)))
    return [title for title, names in names_of.items() if 2 * len(names & usual) > len(usual)]


def _refuse_copies(titles: list[str]) -> None:
    """Refuse a pair such as "2019" and "2019 (2)"."""
    for first, second in combinations(titles, 2):
        if second.startswith(f"{first} (") or first.startswith(f"{second} ("):
            raise ValueError(
                f"One of the sheets {first!r} and {second!r} seems to be a copy. Hide it."
            )


def _prepare_sheet(title: str, table: Table, spellings: Mapping[str, str]) -> Table:
    """Give a sheet's columns the common ``spellings``, and name the sheet in its messages."""
    own_names = _folded_names(table)
    if len(own_names) == table.frame.shape[1]:
        new_names = {name: spellings[name.casefold()] for name in table.frame}
    else:  # Two of its columns differ in case alone.
        new_names = {name: name for name in table.frame}

    warnings = list(table.doubts)
    lacking = [name for folded, name in spellings.items() if folded not in own_names]
    if lacking:
        warnings.append(f"There is no column {listing(lacking)}.")

    def by_new_name(messages: dict[str, str]) -> dict[str, str]:
        return {new_names.get(n, n): _in_sheet(title, text) for n, text in messages.items()}

    return replace(
        table,
        frame=table.frame.rename(columns=new_names),
        doubts=[_in_sheet(title, warning) for warning in warnings],
        faults=by_new_name(table.faults),
        repeated=by_new_name(table.repeated),
        codes=by_new_name(table.codes),
        numbers_in_text={new_names[n]: numbers for n, numbers in table.numbers_in_text.items()},
        false_totals={row: _in_sheet(title, error) for row, error in table.false_totals.items()},
    )


def _first_for_each_column(messages_by_sheet: list[dict[str, str]]) -> dict[str, str]:
    first: dict[str, str] = {}
    for messages in messages_by_sheet:
        for name, message in messages.items():
            first.setdefault(name, message)
    return first


def _total_sheets(frames: Mapping[str, pd.DataFrame]) -> list[str]:
    """Find the sheets whose columns add up to those of all the others together.

    That holds whether a sheet has each unit's total, each sheet's total, or all the rows again.
    """
    numbers = {title: frame.select_dtypes("number") for title, frame in frames.items()}
    # These have a row for each column, and a column for each sheet.
    sums = pd.DataFrame({title: frame.sum() for title, frame in numbers.items()}, dtype=float)
    means = pd.DataFrame({title: frame.mean() for title, frame in numbers.items()}, dtype=float)
    named_like_totals = [
        title
        for title in frames
        if STARTS_WITH_SUM_OR_MEAN.match(title) or title.casefold() == "summary"
    ]
    totals: list[str] = []
    for title in frames:
        others = [other for other in frames if other not in [title, *named_like_totals, *totals]]
        own_sums = sums[title]
        other_sums = sums[others].sum(axis=1)
        if title in named_like_totals:
            agrees = np.isclose(own_sums, other_sums, rtol=1e-3)
            agrees |= np.isclose(means[title], means[others].mean(axis=1), rtol=1e-3)
            min_agreeing = max(own_sums.count() / 2, 1)
        else:
            agrees = np.isclose(own_sums, other_sums, rtol=1e-9) & (own_sums != 0).to_numpy()
            min_agreeing = max(own_sums.count() / 2, 2)
        if len(others) > 1 and agrees.sum() >= min_agreeing:
            totals.append(title)
        elif others and title in named_like_totals:
            message = (
                "The sheet {!r} is named like a total, but is not the sum or the mean of the other "
                "sheets. Hide it. If it holds units, rename it or set {keep_rows}."
            )
            raise ValueError(Advice(message, title, keep_rows=True))
    return totals
