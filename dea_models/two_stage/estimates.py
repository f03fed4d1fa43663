"""The estimates of a two-stage DEA, before any inference."""

from dataclasses import dataclass

import pandas as pd
from statsmodels.iolib.summary import Summary

from ..base._typing import Labelled
from ..display._summary import facts_table, make_summary, numbers_table
from ..display._views import ReprData, Shown
from ..frontier._results import Efficiencies
from ..measures.radial.results import DEAResults

__all__ = ["TwoStageEstimates"]

_NO_INTERVALS = "These estimates have no intervals yet, so any of them may be noise."


@dataclass(frozen=True, repr=False)
class TwoStageEstimates(Efficiencies, Shown):
    """Scores and coefficients without standard errors, made by `TwoStageDEA.estimate`.

    Attributes
    ----------
    frontier, params, scores_corrected, nobs
        As in `TwoStageResults`.
    """

    frontier: DEAResults
    params: Labelled
    scores_corrected: Labelled | None
    nobs: int
    _names: list[str]
    _note: str

    @property
    def n_missing(self) -> int:
        """The number of rows left out of both stages for missing values."""
        return self.frontier.n_missing

    def to_frame(self, *, efficiency: bool = False) -> pd.DataFrame:
        """Gather the scores, as `DEAResults.to_frame` does, with any ``score_corrected``."""
        table = self.frontier.to_frame(efficiency=efficiency)
        if self.scores_corrected is not None:
            table.insert(1, "score_corrected", self.scores_corrected)
        return table

    def _repr_data(self) -> ReprData:
        facts = [("Rows in regression", self.nobs), ("Parameters", len(self._names))]
        return ReprData(facts, self._names, {"coef": self.params}, [self._note, _NO_INTERVALS])

    def summary(self, xname: list[str] | None = None) -> Summary:
        """Tabulate the coefficients.

        Parameters
        ----------
        xname : list of str, optional
            Replaces the names of the parameters.

        Returns
        -------
        statsmodels.iolib.summary.Summary
        """
        left = [("No. Rows", self.frontier.nobs)]
        right = [("Rows in regression", self.nobs)]
        tables = [
            facts_table("Two-Stage DEA Estimates", left, right),
            numbers_table(xname or self._names, {"coef": self.params}),
        ]
        return make_summary(tables, [self._note, _NO_INTERVALS])
