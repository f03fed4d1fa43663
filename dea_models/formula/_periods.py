"""A panel's periods on a numeric scale, however they are written: see "Periods" in docs/data.md."""

import re

import numpy as np
import pandas as pd

from ..base._advice import Advice
from ..base._checks import listing
from ..base._typing import Floats, Ints
from ..base._warnings import warn
from ..base.exceptions import PanelWarning

_YEAR = r"(?P<year>[12]\d{3})"
# Ways to write a year and its part, with the number of such parts in a year if the label shows it.
_PARTS_PER_YEAR = {
    rf"{_YEAR}[-/:. ]?[QT](?P<part>[1-4])": 4,  # 2019Q4
    rf"[QT](?P<part>[1-4])[-/:. ]?{_YEAR}": 4,  # Q4 2019
    rf"{_YEAR}[-/:. ]?[HS](?P<part>[12])": 2,  # 2019H2
    rf"{_YEAR}[.:](?P<part>[1-4])": None,  # 2019.2
    rf"{_YEAR}(?:[-/:._ ]|[-: ]?M)(?P<part>0?[1-9]|1[0-2])": 12,  # 2019-12 or 2019m12
    rf"(?P<part>0?[1-9]|1[0-2])[-/]{_YEAR}": 12,  # 12/2019
}
_DATE_FORMATS = [
    *("ISO8601", "%b %Y", "%B %Y", "%b-%Y", "%d%b%Y", "%d %b %Y", "%d-%b-%Y", "%d.%m.%Y"),
    *("%d %B %Y", "%B %d, %Y", "%b %d, %Y", "%b-%y"),
]
_DAY_OR_MONTH_FIRST = ["%d/%m/%Y", "%m/%d/%Y", "%d-%m-%Y", "%m-%d-%Y"]


def numeric_periods(
    times: pd.Series, units: Ints | None = None, step: float | None = None
) -> Floats:
    """Put the periods on a scale that counts years, parts of a year, days, or their own unit.

    ``units`` codes each row's unit. With it, dates in one month are one period if no unit has two
    of them. ``step`` is the user's distance between periods. A fraction or a multiple of 10, such
    as 100 from 201901 to 202001, shows that numbers are meant as they are.
    """
    if isinstance(times.dtype, pd.CategoricalDtype):
        if times.cat.ordered and times.cat.categories.dtype.kind not in "iufM":
            return times.cat.codes.to_numpy(dtype=float)
        times = times.astype(times.cat.categories.dtype)
    if isinstance(times.dtype, pd.PeriodDtype):
        return times.array.asi8.astype(float)
    codes, labels = pd.factorize(times)
    periods = _read_labels(pd.Series(labels, name=times.name), step)
    if isinstance(periods, pd.DatetimeIndex):
        return _count_months_or_days(periods.tz_localize(None), codes, units, times.name)
    return periods[codes]


def _read_labels(labels: pd.Series, step: float | None) -> Floats | pd.DatetimeIndex:
    """Read the distinct labels as numbers or as dates."""
    kind = pd.api.types.infer_dtype(labels)
    if kind in ("date", "datetime", "datetime64"):
        return pd.DatetimeIndex(labels)
    if kind == "string":
        periods = _from_text(labels.str.strip())
        if periods is not None:
            return periods
    return _from_numbers(labels, step)


def _count_months_or_days(
    dates: pd.DatetimeIndex, codes: Ints, units: Ints | None, name: object
) -> Floats:
    """Count in months if they tell the periods apart, and else in days. ``codes`` index dates."""
    months = np.asarray(dates.year * 12 + dates.month, float)
    n_months = len(set(months))
    if n_months == dates.nunique():
        return months[codes]
    if units is not None:
        unit_months = pd.DataFrame({"unit": units, "month": months[codes]})
        if not unit_months.duplicated().any() and n_months > 1:
            shares_month = pd.Index(months).duplicated(keep=False)
            examples = dates[shares_month].sort_values().strftime("%Y-%m-%d")
            warn(
                f"The units' dates in {name!r} differ within a month, as in "
                f"{listing(examples, 3)}. Each month is taken for one period, "
                "since a date of its own would leave too few units in it.",
                PanelWarning,
            )
            return months[codes]
    days = np.asarray((dates - dates.min()) / pd.Timedelta(days=1), float)
    return days[codes]


def _match_all(pattern: str, texts: pd.Series) -> dict[str, Floats] | None:
    """Return the numbers in each named group of a pattern, or None unless every text fits it."""
    groups = texts.astype(object).str.extract(f"^(?:{pattern})$", flags=re.IGNORECASE)
    if groups["year"].isna().any():
        return None
    return {name: column.to_numpy() for name, column in groups.astype(float).items()}


def _are_fiscal_years(years: Floats, ends: Floats) -> bool:
    """Tell whether each span ends in the next year, as 2019/20 and 2019/2020 do."""
    return bool(((years + 1 - ends) % 100 == 0).all())


def _are_plausible_years(years: Floats) -> bool:
    return bool(years.min() >= 1800 and years.max() <= 2200)


def _from_text(texts: pd.Series) -> Floats | pd.DatetimeIndex | None:
    """Read labels that are all written in one known way. Returns None for any others."""
    span = _match_all(rf"(?:FY ?)?{_YEAR}[-/\u2013_](?P<end>\d\d|\d{{4}})", texts)
    if span is not None and _are_fiscal_years(span["year"], span["end"]):
        return span["year"]
    long_year = _match_all(r"(?:FY|CY|Y) ?(?P<year>\d{4})", texts)
    if long_year is not None:
        return long_year["year"]
    short_year = _match_all(r"[FC]Y ?(?P<year>\d\d)", texts)
    if short_year is not None:
        return (short_year["year"] + 50) % 100  # FY99 comes before FY00.

    for pattern, parts_per_year in _PARTS_PER_YEAR.items():
        groups = _match_all(pattern, texts)
        if groups is None:
            continue
        if parts_per_year is None:
            return _count_quarters_or_halves(groups["year"], groups["part"], texts)
        return groups["year"] * parts_per_year + groups["part"]
    week = _match_all(rf"{_YEAR}-?W(?P<part>\d\d?)", texts)
    if week is not None:
        return _count_weeks(week["year"], week["part"])

    if pd.to_numeric(texts, errors="coerce").notna().all():
        return None
    return _parse_dates(texts)


def _parse_dates(texts: pd.Series) -> pd.DatetimeIndex | None:
    """Read dates in the first format that fits them all. Returns None if none does."""
    # A date is the one on the label, whatever its time zone.
    texts = texts.astype(object).str.replace(r"(?<=:\d\d)(Z|[-+]\d\d:?\d\d)$", "", regex=True)
    readings = _date_readings(texts, _DATE_FORMATS)
    if readings:
        return readings[0]
    readings = _date_readings(texts, _DAY_OR_MONTH_FIRST)
    if not readings:
        return None
    # With one date in each year, the order is the same under both readings.
    if len(readings) == 2 and readings[0].year.duplicated().any():
        raise ValueError(
            f"The dates in {texts.name!r} may begin with the day or the month: "
            f"{listing(texts, 3)}. Write them as 2019-12-31."
        )
    return readings[0]


def _date_readings(texts: pd.Series, formats: list[str]) -> list[pd.DatetimeIndex]:
    """Read the texts in each of the formats that fits them all."""
    readings = []
    for date_format in formats:
        dates = pd.DatetimeIndex(pd.to_datetime(texts, format=date_format, errors="coerce"))
        if not dates.hasnans:
            readings.append(dates)
    return readings


def _count_quarters_or_halves(years: Floats, parts: Floats, labels: pd.Series) -> Floats:
    """Count a year's numbered parts as quarters, or as halves if several years have 1 and 2."""
    if set(parts) != {1, 2} or len(set(years)) == 1:
        return years * 4 + parts
    warn(
        f"{labels.name!r} has parts 1 and 2 of each year, as in {listing(labels, 3)}, which are "
        "taken for half-years. Write 2019H1 or 2019Q1 to leave no doubt.",
        PanelWarning,
    )
    return years * 2 + parts


def _count_weeks(years: Floats, weeks: Floats) -> Floats:
    """Count ISO weeks since 1970. A year has 52 or 53, and its first holds the 4th of January."""
    first_monday_of_1970 = pd.Timestamp("1970-01-05")
    january_4 = pd.DatetimeIndex([f"{year:.0f}-01-04" for year in years])
    days_to_week_1 = (january_4 - first_monday_of_1970).days - january_4.day_of_week
    return np.asarray(days_to_week_1) / 7 + weeks


def _from_numbers(labels: pd.Series, step: float | None) -> Floats | pd.DatetimeIndex:
    """Read numbers, which may be a year with its quarter, month, week or day written after it."""
    numbers = pd.to_numeric(labels, errors="coerce")
    if numbers.isna().any():
        start = "{!r} has no known order: {}. Make it numbers"
        raise ValueError(
            Advice(
                start + ", dates, periods or an ordered categorical.",
                labels.name,
                listing(labels[numbers.isna()], 3),
                plain=start + " or dates.",
            )
        )
    values = numbers.to_numpy(dtype=float)
    if step is not None and (step % 1 != 0 or step % 10 == 0):
        return values
    if (values % 1).any():
        return _from_fractions(values, labels)
    return _from_integers(values, labels)


def _from_integers(values: Floats, labels: pd.Series) -> Floats | pd.DatetimeIndex:
    """Read 20194, 201912, 201920, 201952 or 20191231 by the calendar, and others as they are."""
    if values.min() < 100_000 <= values.max():  # 20199 and 201910: months with no leading zero.
        padded = np.where(values < 100_000, values // 10 * 100 + values % 10, values)
        years, months = np.divmod(padded, 100)
        if _are_plausible_years(years) and np.isin(months, range(1, 13)).all():
            return years * 12 + months

    years, parts = np.divmod(values, 10)
    if _are_plausible_years(years) and parts.min() >= 1 and parts.max() <= 4:
        return _count_quarters_or_halves(years, parts, labels)

    years, parts = np.divmod(values, 100)
    if _are_plausible_years(years) and parts.min() >= 1:
        if _are_fiscal_years(years, parts):
            return years
        if parts.max() <= 12:
            return years * 12 + parts
        if parts.max() <= 53:
            return _count_weeks(years, parts)

    years, parts = np.divmod(values, 10_000)
    if _are_plausible_years(years) and parts.min() >= 1:
        texts = values.astype(int).astype(str)
        dates = pd.DatetimeIndex(pd.to_datetime(texts, format="%Y%m%d", errors="coerce"))
        if not dates.hasnans:
            return dates
    return values


def _from_fractions(values: Floats, labels: pd.Series) -> Floats:
    """Read 2019.4 as a quarter and 2019.12 as a month, where they are not fractions of a year."""
    years = np.floor(values)
    if not _are_plausible_years(years):
        return values
    exact_hundredths = values % 1 * 100
    hundredths = exact_hundredths.round()
    hundredths[abs(exact_hundredths - hundredths) > 0.02] = np.nan
    if np.isin(hundredths, [10, 20, 30, 40]).all():
        return _count_quarters_or_halves(years, hundredths / 10, labels)
    if np.isin(hundredths, range(1, 13)).all():
        return years * 12 + hundredths

    unpadded_months = [*range(10, 100, 10), 11, 12]  # 2019.1 to 2019.9, 2019.11 and 2019.12.
    if np.isin(hundredths, unpadded_months).all() and np.isin(hundredths, [11, 12]).any():
        raise ValueError(
            f"{labels.name!r} seems to hold a year and a month, as in {listing(labels, 3)}, but as "
            "numbers January and October are the same. Keep the column as text."
        )
    twelfths = (values * 12).round()  # 2019.083 is February, rounded.
    if abs(values * 12 - twelfths).max() < 0.05:
        return twelfths / 12
    return values
