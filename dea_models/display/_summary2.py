"""statsmodels' summary of DataFrames, in which users' text stays text in HTML and LaTeX."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np
import pandas as pd
from statsmodels.iolib import summary2
from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

from ..base._typing import Labelled
from ._summary import fact_rows, make_summary, text_table
from ._views import Facts


def _frame_as_table(frame: pd.DataFrame, settings: Mapping[str, Any], title: str) -> SimpleTable:
    """Write a DataFrame with the settings that ``add_df`` recorded for it."""

    def cell_text(value: object) -> str:
        return settings["float_format"] % value if isinstance(value, float) else str(value)

    rows = [[cell_text(value) for value in row] for row in frame.to_numpy(object)]
    aligns = "r" if settings["header"] else "lr"
    headers = list(map(str, frame.columns)) if settings["header"] else None
    stubs = list(map(str, frame.index)) if settings["index"] else None
    return text_table(rows, aligns, headers=headers, stubs=stubs, title=title)


class _Summary(summary2.Summary):
    def _escaped(self) -> Summary:
        tables: list[SimpleTable] = []
        for frame, settings in zip(self.tables, self.settings, strict=True):
            title = "" if tables else self.title
            tables.append(_frame_as_table(frame, settings, title))
        return make_summary(tables, self.extra_txt)

    def as_html(self) -> str:
        return self._escaped().as_html()

    def as_latex(self, label: str = "") -> str:
        text = self._escaped().as_latex()
        if not label:
            return text
        return f"\\begin{{table}}\n{text}\n\\label{{{label}}}\n\\end{{table}}"


def _make_summary2(
    title: str,
    left: Facts,
    right: Facts,
    estimates: pd.DataFrame,
    float_format: str,
    notes: Sequence[str],
) -> summary2.Summary:
    """Gather two columns of facts, the estimates and notes."""
    summary = _Summary()
    summary.add_df(pd.DataFrame(fact_rows(left, right)), index=False, header=False, align="l")
    summary.add_df(estimates, float_format=float_format)
    summary.add_title(title)
    for note in notes:
        summary.add_text(note)
    return summary


class _Summarizable(Protocol):
    """What `Summary2Mixin` needs of a class of results."""

    @property
    def params(self) -> Labelled: ...

    @property
    def bse(self) -> Labelled: ...

    @property
    def tvalues(self) -> Labelled: ...

    @property
    def pvalues(self) -> Labelled: ...

    def conf_int(self, alpha: float) -> Labelled: ...

    @property
    def _title(self) -> str: ...

    @property
    def _parameter_names(self) -> Sequence[str]: ...

    @property
    def _df_inference(self) -> float | None:
        """The degrees of freedom of t tests. With None, the statistic is headed z."""

    def _summary2_facts(self, yname: str | None) -> tuple[Facts, Facts]:
        """Return the left and the right column of facts."""

    def _notes(self) -> list[str]: ...


class Summary2Mixin:
    """Gives ``summary2`` to any results that have the members of `_Summarizable`."""

    def summary2(
        self: _Summarizable,
        yname: str | None = None,
        xname: Sequence[str] | None = None,
        title: str | None = None,
        alpha: float = 0.05,
        float_format: str = "%.4f",
    ) -> summary2.Summary:
        """Tabulate the facts of the fit and its estimates in DataFrames.

        Parameters
        ----------
        yname, xname, title, alpha
            As in `summary`.
        float_format : str
            How to write the estimates.

        Returns
        -------
        statsmodels.iolib.summary2.Summary
        """
        columns = [self.params, self.bse, self.tvalues, self.pvalues, self.conf_int(alpha)]
        # In this form statsmodels reads nothing from the results, whose place None takes.
        estimates = summary2.summary_params(
            (None, *map(np.asarray, columns)),
            xname=xname or self._parameter_names,
            alpha=alpha,
            use_t=self._df_inference is not None,
        )
        left, right = self._summary2_facts(yname)
        notes = self._notes()
        return _make_summary2(title or self._title, left, right, estimates, float_format, notes)
