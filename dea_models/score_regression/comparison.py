"""The table that sets a score regression beside the usual second stages."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..base._checks import percent_level
from ..base._typing import Axes, Figure, Summary
from ..display._summary import make_summary, text_table
from ..display._views import ReprData, number
from ..regression.effects import MarginalEffects
from ..storage._saving import Saveable

__all__ = ["ScoreComparison"]

LEAST_SQUARES = "Least squares"
SIMAR_WILSON = "Simar-Wilson"
FIRST_COLUMN = "Take tests and intervals from the first column."
STARS_KEY = "Standard errors are in brackets. * p<.1, ** p<.05, *** p<.01."
# The columns of `MarginalEffects.summary_frame`, whose own headings vary.
_POSITIONS = {"effect": 0, "std_err": 1, "pvalue": 3, "lower": 4, "upper": 5}


class MethodColumn(NamedTuple):
    """One method's column of the table."""

    effects: MarginalEffects | None  # None if the method has no estimate.
    nobs: int
    notes: Sequence[str] = ()


def stars(pvalue: float) -> str:
    """Mark a p-value as `STARS_KEY` says."""
    return "*" * sum(pvalue < level for level in (0.1, 0.05, 0.01))


class ScoreComparison(Saveable):
    """Each variable's average effect on efficiency, by several second stages. 0.01 is one point.

    Made by `ScoreRegressionResults.compare`. Printing it gives its `summary`.

    Attributes
    ----------
    effects, bse, pvalues : DataFrame
        A row per variable, and a column per method.
    nobs : Series
        The rows that each method uses.
    notes : list of str
        Which standard errors can be trusted, and why any method has no estimate.
    """

    def __init__(self, name: str, columns: dict[str, MethodColumn], notes: list[str]) -> None:
        self._name = name
        self.notes = notes
        self._effects_by_method = {
            method: column.effects
            for method, column in columns.items()
            if column.effects is not None
        }
        self.nobs = pd.Series({method: column.nobs for method, column in columns.items()})
        self.effects = self._table_of("effect")
        self.bse = self._table_of("std_err")
        self.pvalues = self._table_of("pvalue")

    def _table_of(self, statistic: str, alpha: float = 0.05) -> pd.DataFrame:
        """Tabulate one statistic, with a row per variable and a column per method."""
        columns = {
            method: effects.summary_frame(alpha).iloc[:, _POSITIONS[statistic]]
            for method, effects in self._effects_by_method.items()
        }
        table = pd.concat(columns, axis=1, sort=False).reindex(columns=self.nobs.index)
        if statistic != "effect" and LEAST_SQUARES in columns:
            # No method has an error for an effect that rests on one unit, whatever it computes.
            in_least_squares = table.index.isin(columns[LEAST_SQUARES].index)
            table.loc[in_least_squares & table[LEAST_SQUARES].isna()] = np.nan
        return table

    def to_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Gather the effects in a table with a row per variable and method.

        Parameters
        ----------
        alpha : float
            0.05 gives 95% intervals.

        Returns
        -------
        DataFrame
            ``effect``, ``std_err``, ``pvalue``, ``lower`` and ``upper``.
        """
        index = pd.MultiIndex.from_product(self.effects.axes, names=["variable", "method"])
        columns = {name: self._table_of(name, alpha).to_numpy().ravel() for name in _POSITIONS}
        return pd.DataFrame(columns, index)

    def _text_rows(self) -> Iterator[tuple[str, list[str]]]:
        """Yield each line's label and cells: starred effects, their errors, and last the counts."""
        for name in self.effects.index:
            effects = self.effects.loc[name]
            pvalues = self.pvalues.loc[name]
            starred = [
                "" if np.isnan(effect) else f"{number(effect)}{stars(pvalue)}"
                for effect, pvalue in zip(effects, pvalues, strict=True)
            ]
            yield name, starred
            yield "", ["" if np.isnan(se) else f"({number(se)})" for se in self.bse.loc[name]]
        yield "Rows", [str(nobs) if nobs else "" for nobs in self.nobs]

    def summary(self, title: str | None = None) -> Summary:
        """Tabulate the effects as a paper would, with standard errors beneath them.

        Parameters
        ----------
        title : str, optional
            Replaces the default title.

        Returns
        -------
        statsmodels.iolib.summary.Summary
        """
        if not title:
            title = f"Results by Method: Average Effects on {self._name.replace('_', ' ').title()}"
        stubs, cells = zip(*self._text_rows(), strict=True)
        table = text_table(
            list(cells), "r", headers=list(self.nobs.index), stubs=list(stubs), title=title
        )
        key = f"0.01 is one percentage point. {STARS_KEY}"
        return make_summary([table], [key, *self.notes])

    def __str__(self) -> str:
        return self.summary().as_text()

    def _repr_html_(self) -> str:
        return f'<div class="tex2jax_ignore mathjax_ignore">{self.summary().as_html()}</div>'

    def _repr_data(self) -> ReprData:
        return ReprData([("Methods", ", ".join(self.nobs.index)), ("Effects", len(self.effects))])

    def plot(self, ax: Axes | None = None, *, alpha: float = 0.05) -> Figure:
        """Draw each method's effects with their intervals.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw.
        alpha : float
            0.05 gives 95% intervals.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from ..regression._plots import plot_methods

        table = self.to_frame(alpha)[["effect", "lower", "upper"]]
        methods = {
            name: table.xs(name, level="method").to_numpy() for name in self._effects_by_method
        }
        label = f"Average effect on {self._name}, with its {percent_level(alpha)} interval"
        return plot_methods(list(self.effects.index), methods, label, ax)
