"""A test of whether the environment moves the frontier itself."""

from dataclasses import replace

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary

from ..base._advice import Advice
from ..base._checks import check_alpha, listing
from ..base._parallel import one_blas_thread
from ..base._typing import Floats
from ..base._warnings import warn
from ..base.exceptions import PanelWarning
from ..envelope._frontiers import SCORE_COST
from ..frontier._results import TestResults
from ..frontier._tables import Report
from ..measures.radial._measure import Radial
from ..resampling._runner import Run, collect
from ._correction import MovedFrontiers, correct, regress
from ._plan import Plan
from ._separability import (
    NullSamples,
    cells,
    explained_gaps,
    lasting_inefficiency,
    mean_gaps,
    regressors,
)

__all__ = ["SeparabilityResults"]

_NREP_BIAS = 100


@one_blas_thread()
def run_test(fit: Radial, plan: Plan, corrected: Floats | None, run: Run) -> "SeparabilityResults":
    """Run the test that ``TwoStageResults.test_separability`` describes."""
    groups, seed = fit.units.group_codes, run.seed
    every = {n: cells(z, plan.explained, groups) for n, z in regressors(plan.sample).items()}
    splits = {name: split for name, split in every.items() if split}
    if not splits:
        raise ValueError(
            "No regressor varies among the units of one frontier, so there is nothing to test: "
            "each of their values has a frontier of its own already."
        )
    if plan.identity.decided().suspect is not None:
        warn(plan.identity.warning(), PanelWarning)
    if not plan.stage.truncated:  # No true distance is exactly 1, as a censored law would have it.
        plan = replace(plan, second_stage="log-truncated")
    again = 0
    if corrected is None:
        first = MovedFrontiers.of(fit.frontiers, fit.distances, plan, regress(plan, fit.distances))
        corrected, again = correct(first, Run(_NREP_BIAS, seed.spawn(1)[0], run.n_jobs, False))
    null = MovedFrontiers.of(fit.frontiers, corrected, plan, regress(plan, corrected))
    units = plan.identity.codes
    codes = (
        np.arange(len(plan.explained)) if units is None else pd.factorize(units[plan.explained])[0]
    )
    at_random = np.random.default_rng(seed.spawn(1)[0]).random((2, codes.max() + 1))[:, codes]
    placebo = [rows for keys in at_random for rows in cells(keys, plan.explained, groups)]
    task = NullSamples(null, [*splits.values(), placebo], lasting_inefficiency(null, codes))
    observed, first_count = mean_gaps(fit.frontiers, task.splits, np.ones((1, len(groups))))
    cost = SCORE_COST * len(groups) * (3 + len(splits)) // 4
    draws, n_resolved = collect(task, task.lasting.width, *run, cost)
    untested, lasting = [name for name in every if name not in splits], task.lasting.persistence
    found = np.vstack([observed, draws]), None if units is None else lasting
    return SeparabilityResults(
        fit, list(splits), untested, *found, again + first_count + n_resolved
    )


class SeparabilityResults(TestResults):
    """A test that the environment leaves the frontier where it is.

    Made by `TwoStageResults.test_separability`.

    Attributes
    ----------
    statistic : float
        The largest of the regressors' gaps, in standard deviations above what separability
        leads one to expect. High values reject.
    pvalue : float
        The share of samples, the real one included, whose statistic is as high.
    untested : list of str
        The regressors that vary only between frontiers, and so need no test.
    persistence : float or None
        In a panel with `unit`, the correlation between one unit's rows in the bootstrap samples.
    nrep, n_resolved : int
        The numbers of replicates, and of programmes solved again after a failed check.
    """

    def __init__(
        self,
        fit: Radial,
        names: list[str],
        untested: list[str],
        gaps: Floats,
        persistence: float | None,
        n_resolved: int,
    ) -> None:
        self._units, self._setting, self._names, self._gaps = fit.units, fit.setting, names, gaps
        self.untested, self.persistence = untested, persistence
        self.nrep, self.n_resolved = len(gaps) - 1, n_resolved
        self.statistic = float(self._scores[0].max())
        self.pvalue = float(self.to_frame()["pvalue_adjusted"].min())

    @property
    def _scores(self) -> Floats:
        return explained_gaps(self._gaps)[1]

    @property
    def draws(self) -> Floats:
        """The statistic of each replicate."""
        return self._scores[1:].max(axis=1)

    def to_frame(self) -> pd.DataFrame:
        """Tabulate the test of each regressor.

        Returns
        -------
        DataFrame
            The ``gap``, which is the mean log of a unit's distance to the whole frontier over that
            to the frontier of units like it in this regressor; its ``expected`` value if
            separability holds; the standardised ``statistic``; its ``pvalue``; and
            ``pvalue_adjusted``, which allows for testing all the regressors.
        """
        scores = self._scores
        table = {
            "gap": self._gaps[0, :-1],
            "expected": explained_gaps(self._gaps)[0][0],
            "statistic": scores[0],
            "pvalue": (scores >= scores[0] - 1e-6).mean(axis=0),
            "pvalue_adjusted": (scores.max(axis=1)[:, None] >= scores[0] - 1e-6).mean(axis=0),
        }
        return pd.DataFrame(table, self._names)

    def blamed(self, alpha: float = 0.05) -> list[str]:
        """List the regressors that appear to move the frontier, the clearest first.

        One regressor that moves it can widen the gaps of the others, so deal with the first, and
        test again.

        Parameters
        ----------
        alpha : float
            The level of the test.

        Returns
        -------
        list of str
            Empty unless the test rejects.
        """
        check_alpha(alpha)
        table = self.to_frame().sort_values("statistic", ascending=False)
        return list(table.index[table["pvalue_adjusted"] <= alpha])

    def _notes(self, alpha: float) -> list[str]:
        blamed, level = self.blamed(alpha), f"at the {100 * alpha:g}% level"
        if blamed:
            others = (
                f" The test also flags {listing(blamed[1:])}, which may move the frontier too, or "
                "may only reflect that first shift."
            ) * (len(blamed) > 1)
            notes = [
                f"Separability is rejected {level}: the frontier appears to move with "
                f"{blamed[0]!r}.{others} The second stage then mixes shifts of the frontier with "
                "inefficiency, so do not report its coefficients as effects on efficiency.",
                Advice(
                    "What to do: give {!r} its own frontiers with {groups} (in classes, if it is "
                    "continuous), or list it among the inputs or outputs, and test again. A second "
                    "stage that fits the scores badly can also cause a rejection: see {}.",
                    blamed[0],
                    Advice("check_fit()", plain="the plot of the fitted distribution"),
                ),
            ]
        else:
            notes = [
                f"Separability is not rejected {level}. That is weak evidence: without hundreds of "
                "units, or with many inputs and outputs, the test misses most shifts."
            ]
        if self.untested:
            notes.append(
                f"Constant within each frontier, and not tested: {listing(self.untested)}."
            )
        gap = (
            "A gap is the mean log distance between two frontiers: that of all the units, and that "
            "of the units on the same side of the regressor's median, or at the same level of it."
        )
        return [*notes, gap]

    def summary(self, title: str | None = None, alpha: float = 0.05) -> Summary:
        """Tabulate the test, and say in words what follows from it.

        Parameters
        ----------
        title : str, optional
            Replaces the default title.
        alpha : float
            The level of the test.

        Returns
        -------
        statsmodels.iolib.summary.Summary
        """
        return self._report(alpha).summary(title)

    def _report(self, alpha: float = 0.05) -> Report:
        table = self.to_frame().rename(columns={"pvalue_adjusted": "adjusted"})
        lasting = [] if self.persistence is None else [("Persistence", self.persistence)]
        return Report(
            self._units,
            "Separability Test Results",
            dict(table.items()),
            self._notes(alpha),
            setting=self._setting,
            left=[("Replicates", self.nrep), *lasting],
            right=[("Statistic", self.statistic), ("p-value", self.pvalue)],
            lines=dict.fromkeys(self._names, np.arange(0)),
            noun="Units" if self.persistence is None else "Rows",
        )

    @property
    def _captions(self) -> tuple[str, str]:
        return "separability", "largest standardised gap"
