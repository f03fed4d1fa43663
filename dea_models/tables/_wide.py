"""A table with a column for each variable and year, reshaped to a row for each unit and year."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from ..base._advice import Advice
from ..base._checks import listing
from ._panels import allows_school_years, dated_columns, split_at_years
from ._record import Table
from ._stacking import stack_tables, unused_name


def wide_to_long(table: Table) -> Table:
    """Give each of the table's rows one for each year."""
    frame = table.frame
    dated = dated_columns(frame)
    if not dated:
        message = (
            "{wide} needs columns with years in their names, such as 'beds 2019'. These are: {}."
        )
        raise ValueError(Advice(message, listing(frame.columns, 12)))
    variable_of = {
        name: variable for variable, by_year in dated.items() for name in by_year.values()
    }
    undated = [name for name in frame if name not in variable_of]
    _refuse_clashes(undated, variables=dated, school_years=allows_school_years(frame))
    years = _sorted_years(dated)

    parts: dict[object, Table] = {}
    for year in years:
        names = undated + [by_year[year] for by_year in dated.values() if year in by_year]
        part = frame[names].rename(columns=variable_of)
        if not undated:  # The row's number is all that can name its unit.
            part.insert(0, unused_name(["unit"], taken=dated), frame.index)
        numbers_in_text = {
            variable_of.get(name, name): table.numbers_in_text[name]
            for name in names
            if name in table.numbers_in_text
        }
        parts[year] = replace(table, frame=part, numbers_in_text=numbers_in_text)
    period_column = unused_name(["year", "period"], taken=[*undated, *dated])
    long = stack_tables(parts, period_column)

    def by_variable(messages: dict[str, str]) -> dict[str, str]:
        return {variable_of.get(name, name): message for name, message in messages.items()}

    return replace(
        long,
        doubts=table.doubts + _absent_year_warnings(dated, years),
        faults=long.faults | by_variable(table.faults),
        repeated=by_variable(table.repeated),
        codes=by_variable(table.codes),
        as_typed=table.as_typed,
        sheets=table.sheets,
        sheet_warnings=table.sheet_warnings,
    )


def _refuse_clashes(undated: list[str], variables: Iterable[str], school_years: bool) -> None:
    """Refuse another column that is named like a variable, with or without a year."""
    folded_variables = {variable.casefold() for variable in variables}
    for name in undated:
        forms = [name, *(split.variable for split in split_at_years(name, school_years))]
        if any(form.casefold() in folded_variables for form in forms):
            raise ValueError(f"{name!r} clashes with the columns for each year. Rename it.")


def _sorted_years(dated: Mapping[str, Mapping[int | str, str]]) -> list[int | str]:
    years = sorted({year for by_year in dated.values() for year in by_year}, key=str)
    if len({type(year) for year in years}) > 1:
        raise ValueError(
            f"The columns' names mix calendar years with others: {listing(years)}. Write them "
            "all in one way."
        )
    return years


def _absent_year_warnings(
    dated: Mapping[str, Mapping[int | str, str]], years: list[int | str]
) -> list[str]:
    warnings = []
    for variable, by_year in dated.items():
        absent = [year for year in years if year not in by_year]
        if absent:
            warnings.append(
                f"{variable!r} has no column for {listing(absent)}, and is missing there."
            )
    return warnings
