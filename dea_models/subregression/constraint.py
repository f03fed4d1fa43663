"""The test of a structure's constraint, as users see it."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary

from ..base._typing import Floats
from ..display._summary import facts_table, make_summary, numbers_table
from ..display._views import Facts, ReprData, Shown
from ._hausman import HausmanTest

__all__ = ["ConstraintTestResults"]


class ConstraintTestResults(Shown):
    """Hausman's test of a constrained fit against least squares.

    Made by `SubRegressionResults.test_constraint`.

    Attributes
    ----------
    statistic, pvalue : float
        The F ratio of the whole constraint, and its p-value. With no more clusters than
        restrictions there is no F ratio, and the p-value is Bonferroni's, from those in `table`.
    df_num, df_denom : int
        The F ratio's degrees of freedom.
    table : DataFrame
        For each coefficient of the main regression: ``coef``, the ``least_squares`` estimate, the
        first-order ``gap`` between them with its ``t`` ratio and ``pvalue``, and whether its
        inference is ``withheld``. A coefficient with no such gap has no test of its own.
    """

    def __init__(self, test: HausmanTest, coef: Floats, names: Sequence[str]) -> None:
        self.statistic = test.statistic
        self.pvalue = test.pvalue
        self.df_num = test.df_num
        self.df_denom = test.df_denom
        identity = np.eye(len(coef))
        columns = {
            "coef": coef,
            "least_squares": test.least_squares,
            "gap": test.gaps,
            "t": test.tvalues(identity),
            "pvalue": test.pvalues(identity),
            "withheld": test.rejects(identity),
        }
        self.table = pd.DataFrame(columns, index=list(names))

    def _facts(self) -> tuple[Facts, Facts]:
        left: Facts
        if np.isnan(self.statistic):
            left = [("Constraint test", "Bonferroni")]
        else:
            left = [(f"Constraint F({self.df_num}, {self.df_denom})", self.statistic)]
        return left, [("Prob (constraint)", f"{self.pvalue:.3f}")]

    def _repr_data(self) -> ReprData:
        left, right = self._facts()
        return ReprData([*left, *right], self.table.index, dict(self.table.items()))

    def summary(self) -> Summary:
        """Tabulate the joint test and that of each coefficient.

        Returns
        -------
        statsmodels.iolib.summary.Summary
        """
        table = self.table
        columns = {
            "coef": table["coef"],
            "least squares": table["least_squares"],
            "gap": table["gap"],
            "t": [f"{ratio:.3f}" for ratio in table["t"]],
            "P>|t|": [f"{pvalue:.3f}" for pvalue in table["pvalue"]],
            "withheld": np.where(table["withheld"], "yes", "no"),
        }
        left, right = self._facts()
        facts = facts_table("Constraint Test Results", left, right)
        return make_summary([facts, numbers_table(table.index, columns)])
