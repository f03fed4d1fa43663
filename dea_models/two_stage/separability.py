"""A test of whether the environment moves the frontier itself."""

from dataclasses import replace
from typing import cast

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary

from ..base._advice import Advice
from ..base._checks import check_alpha, listing
from ..base._parallel import one_blas_thread
from ..base._typing import Floats, Ints
from ..base._warnings import warn
from ..base.exceptions import PanelWarning
from ..envelope._frontiers import SCORE_COST
from ..frontier._reported import TestResults
from ..frontier._tables import Report
from ..measures.radial._measure import RadialFit
from ..resampling._runner import Run, collect
from ._algorithms import PseudoSamples, algorithm_2, regress
from ._gaps import (
    NullGaps,
    Split,
    fit_copula,
    mean_gaps,
    regress_on_placebo,
    regressors,
    split_frontiers,
)
from ._plan import SecondStageDesign

__all__ = ["SeparabilityResults"]

# The replicates that correct the scores, if the fit did not.
_NREP_BIAS = 100
# Statistics that differ by less than this are ties, which count against rejection.
_TIE = 1e-6


@one_blas_thread()
def run_test(
    fit: RadialFit, plan: SecondStageDesign, corrected: Floats | None, run: Run
) -> "SeparabilityResults":
    """Run the package's own test of separability, which docs/second-stage-methods.md states."""
    groups = fit.units.group_codes
    splits, untested = _split_by_regressors(plan, groups)
    if plan.identity.decided().suspect is not None:
        warn(plan.identity.warning(), PanelWarning)

    samples, correction_resolved = _samples_under_null(fit, plan, corrected, run)
    is_panel = plan.identity.codes is not None
    units, _ = pd.factorize(plan.identity.codes_of(len(groups))[plan.explained])
    all_splits = [*splits.values(), _placebo_split(plan, groups, units, run)]
    copula = fit_copula(samples, units)

    unmoved = np.ones((1, len(groups)))
    observed, observed_resolved = mean_gaps(fit.frontiers, all_splits, unmoved)
    draws, draws_resolved = collect(
        NullGaps(samples, all_splits, copula),
        width=copula.width,
        nrep=run.nrep,
        seed=run.seed,
        n_jobs=run.n_jobs,
        progress=run.progress,
        cost=SCORE_COST * len(groups) * (3 + len(splits)) // 4,
    )
    return SeparabilityResults(
        fit,
        names=list(splits),
        untested=untested,
        gaps=np.vstack([observed, draws]),
        persistence=copula.persistence if is_panel else None,
        n_resolved=correction_resolved + observed_resolved + draws_resolved,
    )


def _split_by_regressors(
    plan: SecondStageDesign, groups: Ints
) -> tuple[dict[str, Split], list[str]]:
    """Return each regressor's split of the frontiers, and the names of those that split none."""
    splits = {}
    untested = []
    for name, values in regressors(plan.sample).items():
        split = split_frontiers(values, plan.explained, groups)
        if split:
            splits[name] = split
        else:
            untested.append(name)
    if not splits:
        raise ValueError(
            "No regressor varies among the units of one frontier, so there is nothing to test: "
            "each of their values has a frontier of its own already."
        )
    return splits, untested


def _samples_under_null(
    fit: RadialFit, plan: SecondStageDesign, corrected: Floats | None, run: Run
) -> tuple[PseudoSamples, int]:
    """Fit a truncated second stage to bias-corrected scores, to draw samples from.

    Also returns how many programmes were solved again.
    """
    # No true distance is exactly 1, as a censored distribution would have it.
    if not plan.stage.truncated:
        plan = replace(plan, second_stage="log-truncated")
    if corrected is not None:
        return PseudoSamples.from_fit(fit.frontiers, corrected, plan, regress(plan, corrected)), 0
    bias_run = Run(_NREP_BIAS, run.seed.spawn(1)[0], run.n_jobs, progress=False)
    estimate = algorithm_2(plan, fit.frontiers, fit.distances, bias_run)
    distances = cast(Floats, estimate.corrected)
    samples = PseudoSamples.from_fit(fit.frontiers, distances, plan, estimate.regression)
    return samples, estimate.n_resolved


def _placebo_split(plan: SecondStageDesign, groups: Ints, units: Ints, run: Run) -> Split:
    """Split the frontiers by two regressors of pure noise, each constant within a unit."""
    rng = np.random.default_rng(run.seed.spawn(1)[0])
    parts = []
    for noise in rng.random((2, units.max() + 1)):
        parts += split_frontiers(noise[units], plan.explained, groups)
    return parts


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
        fit: RadialFit,
        names: list[str],
        untested: list[str],
        gaps: Floats,
        persistence: float | None,
        n_resolved: int,
    ) -> None:
        self._units = fit.units
        self._setting = fit.setting
        self._names = names
        self._gaps = gaps  # The real sample is the first row, and the placebo the last column.
        self.untested = untested
        self.persistence = persistence
        self.nrep = len(gaps) - 1
        self.n_resolved = n_resolved
        table = self.to_frame()
        self.statistic = float(table["statistic"].to_numpy().max())
        self.pvalue = float(table["pvalue_adjusted"].min())

    @property
    def draws(self) -> Floats:
        """The statistic of each replicate."""
        return regress_on_placebo(self._gaps).standardized[1:].max(axis=1)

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
        regression = regress_on_placebo(self._gaps)
        statistics = regression.standardized
        observed = statistics[0]
        largest = statistics.max(axis=1, keepdims=True)
        table = {
            "gap": self._gaps[0, :-1],
            "expected": regression.expected[0],
            "statistic": observed,
            "pvalue": (statistics >= observed - _TIE).mean(axis=0),
            "pvalue_adjusted": (largest >= observed - _TIE).mean(axis=0),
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
        blamed = self.blamed(alpha)
        level = f"at the {100 * alpha:g}% level"
        if blamed:
            others = ""
            if len(blamed) > 1:
                others = (
                    f" The test also flags {listing(blamed[1:])}, which may move the frontier too, "
                    "or may only reflect that first shift."
                )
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
        left: list[tuple[str, object]] = [("Replicates", self.nrep)]
        if self.persistence is not None:
            left.append(("Persistence", self.persistence))
        return Report(
            self._units,
            "Separability Test Results",
            dict(table.items()),
            self._notes(alpha),
            setting=self._setting,
            left=left,
            right=[("Statistic", self.statistic), ("p-value", self.pvalue)],
            lines=dict.fromkeys(self._names, np.arange(0)),
            noun="Units" if self.persistence is None else "Rows",
        )

    @property
    def _captions(self) -> tuple[str, str]:
        return "separability", "largest standardised gap"
