"""A regression's effects in sentences, and in a table that has the very same figures."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..study._effects import AGAINST, Effects

_MOST_LEVELS = 6  # A category with more comparisons gets one sentence for them all.
_POINTS = {
    "productivity index": "A point is about 1% more growth in each period.",
    "Luenberger indicator": "A point is 0.01 in each period.",
}


def rounded(value: float) -> str:
    """Write a number for a sentence, with a decimal or two significant digits."""
    if abs(value) >= 1 or value == 0:
        return f"{value:.1f}"
    return np.format_float_positional(value, 2, unique=False, fractional=False, trim="-")


def signed(value: float) -> str:
    """Write it with its sign, or nothing if it is missing."""
    if np.isnan(value):
        return ""
    return f"+{rounded(value)}" if value > 0 else rounded(value)


def separability_caution(record: Mapping[str, Any], alpha: float) -> str:
    """Say that separability is rejected, or nothing if it is not."""
    table = pd.DataFrame(record).astype({"statistic": float, "pvalue_adjusted": float})
    blamed = table[table["pvalue_adjusted"] <= alpha].sort_values("statistic", ascending=False)
    if blamed.empty:
        return ""
    return (
        f"Separability is rejected (p = {blamed['pvalue_adjusted'].min():.3f}): the frontier "
        f"itself appears to move with {blamed['name'].iloc[0]}. The regression mixes that shift "
        "with inefficiency, so do not read it as effects on efficiency. Give that column its own "
        "frontiers, or make it an input or an output."
    )


def effects_title(method: str, response: str) -> str:
    """Title a table of effects."""
    if not response.endswith("efficiency"):
        response = f"the {response}"
    return f"Average effects on {response}, by the {method}"


def _claim(subject: str, points: float, response: str) -> str:
    """State one effect, without its interval."""
    size = f"{rounded(abs(points))} points"
    rows, is_comparison, others = subject.partition(AGAINST)
    if response == "efficiency":
        direction = "more" if points > 0 else "less"
        if is_comparison:
            return f"{rows} are {size} {direction} efficient than those {others}"
        return f"{subject} goes with {size} {direction} efficiency"
    direction = "higher" if points > 0 else "lower"
    outcome = f"a {response} that is {size} {direction}"
    if is_comparison:
        return f"{rows} have {outcome} than those {others}"
    return f"{subject} goes with {outcome}"


def _excludes_zero(table: pd.DataFrame) -> pd.Series:
    return (table["lower"] > 0) | (table["upper"] < 0)


def _tally(variable: str, table: pd.DataFrame, level: str) -> str:
    """Sum up a category's many comparisons."""
    text = f"The table has {len(table)} comparisons for {variable}."
    n_untested = table["lower"].isna().sum()
    if n_untested == len(table):
        return f"{text} The data support no interval for any, so none can be tested."
    text += f" For {_excludes_zero(table).sum()} of them, the {level} interval excludes 0."
    if n_untested:
        text += f" For {n_untested}, the data support no interval."
    return text


@dataclass(frozen=True)
class ReportedEffects(Effects):
    """Effects with what is said before and after them, which depends on the options."""

    cautions: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()

    def shown(self, alpha: float) -> pd.DataFrame:
        """Write the table out, with the very figures of the sentences."""
        table = self.table(alpha)
        ends = table["lower"].map(signed) + " to " + table["upper"].map(signed)
        pvalues = table["p_value"].map("{:.3f}".format)
        cells = {
            "effect (points)": table["effect"].map(signed),
            "std err": table["std_err"].map(signed).str.lstrip("+"),
            "p-value": pvalues.replace({"nan": "", "0.000": "<0.001"}),
            f"{self.level(alpha)} interval": ends.mask(table["lower"].isna(), "none"),
        }
        return pd.DataFrame(cells)

    def _sentence(self, subject: str, row: pd.Series, level: str) -> str:
        claim = _claim(subject, row["effect"], self.response)
        if np.isnan(row["lower"]):
            return f"{claim}, but the data support no interval, so this may be noise."
        ends = f"{signed(row['lower'])} to {signed(row['upper'])}"
        text = f"{claim}. The {level} {self.kind} interval is {ends}"
        if row["lower"] > 0 or row["upper"] < 0:
            return f"{text}."
        return f"{text}, so the data do not settle its direction."

    def _statements(self, alpha: float) -> Iterator[str]:
        table = self.table(alpha)
        level = self.level(alpha)
        n_comparisons = Counter(self.variables)
        for k in range(len(table)):
            variable = self.variables[k] if self.variables else ""
            if n_comparisons[variable] <= _MOST_LEVELS:
                yield self._sentence(self.subjects[k], table.iloc[k], level)
            elif k == self.variables.index(variable):
                yield _tally(variable, table[np.array(self.variables) == variable], level)

    def sentences(self, alpha: float) -> list[str]:
        """State each effect, and then how to read them."""
        point = _POINTS.get(self.response, "A point is a percentage point, as from 80% to 81%.")
        return [
            *self.cautions,
            *self._statements(alpha),
            "These are averages over the rows in the regression, with the other regressors held "
            f"fixed. {point} An association need not be a cause.",
            *self.remarks,
        ]
