"""The robust covariance, from the estimates without each unit. _folds.py computes those."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..base._checks import count
from ..base._typing import Floats, Ints, Mask
from ..frontier._recognition import FEWEST_UNITS

# The weights w1 to w4 of the variance's terms. They are the package's own, and come from
# simulations. benchmarks/two_stage_weights.py ranks them among others.
_WEIGHT_CORRECTED = 0.5
_WEIGHT_UNCORRECTED = 0.5
_WEIGHT_FRONTIER = 0.5
_WEIGHT_BIAS = 0.5
# These two thresholds only withhold an interval, and change no number that is given.
# With a larger share of folds lost, the others say nothing reliable.
_MOST_FAILED = 0.2
# A quantity with a larger share of its variance in directions that one unit alone informs has no
# standard error.
_MOST_UNIDENTIFIED = 0.1
# The step of a numerical derivative, in standard errors. Any small step gives the same result.
DERIVATIVE_STEP = 1e-3
# The positions of b and c in `Jackknife.points`.
ESTIMATE = 0
UNCORRECTED_ESTIMATE = 1


class JackknifeDifferences(NamedTuple):
    """The differences whose squares make up the variance, with a column for each quantity.

    Without fold g, a_g is the refit on the same scores, b_g that on scores shifted as the frontier
    moves, and c_g that on uncorrected scores. On all the data, the last two are b and c.
    """

    corrected: Floats  # b_g - b, a row per fold.
    uncorrected: Floats  # c_g - c.
    frontier: Floats  # b_g - a_g.
    bias: Floats  # The sum of b_g - a_g, in one row.
    level: Floats  # The changes l_j that the bias left in the scores causes.
    unidentified: Floats  # The changes d_k along the directions that one unit alone informs.


@dataclass(frozen=True)
class Jackknife:
    """The parameters of every refit, from which follows the variance of any function of them.

    A quantity is evaluated at each row of ``points``. The other arrays hold positions in it. A
    refit with no estimate has the position of the point that it is compared with.
    """

    points: Floats
    same_scores: Ints  # a_g, for each fold g.
    shifted_scores: Ints  # b_g.
    uncorrected_scores: Ints  # c_g.
    # The next three are small steps from the estimate, which give a quantity's derivatives.
    level: Ints  # In the constant and in sigma, for l_1 and l_2.
    unidentified_steps: Ints  # Along the directions that some fold cannot identify, for d_k.
    likelihood_steps: Ints  # Along the axes of the likelihood's covariance.
    failures: dict[str, int]  # The number of failed folds, by cause.
    n_units: int  # The units that have a row in the regression.

    @property
    def n_folds(self) -> int:
        """The number of folds."""
        return len(self.same_scores)

    @property
    def n_failed(self) -> int:
        """The number of folds in which some refit has no estimate."""
        return sum(self.failures.values())

    @property
    def df(self) -> int:
        """The degrees of freedom of t tests."""
        return max(min(self.n_units, self.n_folds) - 1, 1)

    @property
    def refusal(self) -> str | None:
        """Say why there is no interval at all, if there is none."""
        if self.n_units < FEWEST_UNITS:
            return (
                f"the regression has {count(self.n_units, 'unit')}, and the spread among units "
                f"cannot be judged from fewer than {FEWEST_UNITS}"
            )
        if self.n_failed > _MOST_FAILED * self.n_folds:
            return (
                f"leaving out one unit loses the estimate in {self.n_failed} of {self.n_folds} "
                f"folds ({self.causes})"
            )
        return None

    @property
    def causes(self) -> str:
        """List the failed folds by cause."""
        return "; ".join(f"{cause}: {times}" for cause, times in self.failures.items())

    def terms(self, values: Floats) -> JackknifeDifferences:
        """Turn values, a row per point, into the differences that make up their variance."""
        b = values[ESTIMATE]
        c = values[UNCORRECTED_ESTIMATE]
        a_g = values[self.same_scores]
        b_g = values[self.shifted_scores]
        c_g = values[self.uncorrected_scores]
        return JackknifeDifferences(
            corrected=b_g - b,
            uncorrected=c_g - c,
            frontier=b_g - a_g,
            bias=(b_g - a_g).sum(axis=0, keepdims=True),
            level=self._changes_along(values, self.level),
            unidentified=self._changes_along(values, self.unidentified_steps),
        )

    def deviations(self, values: Floats) -> Floats:
        """Return F such that F F' is the covariance, also of quantities with no standard error.

        With G folds, of which m failed, and the symbols of `JackknifeDifferences`, a variance is::

            (1 + m) (G - 1) / G * [w1 sum (b_g - b)^2 + w2 sum (c_g - c)^2
                                   + w3 sum (b_g - a_g)^2 + w4 (sum (b_g - a_g))^2]
            + sum l_j^2 + sum d_k^2

        The first term is the usual jackknife, and the rest is the package's own. See "Robust
        inference" in docs/second-stage-methods.md.
        """
        terms = self.terms(values)
        weighted = np.vstack(
            [
                np.sqrt(_WEIGHT_CORRECTED) * terms.corrected,
                np.sqrt(_WEIGHT_UNCORRECTED) * terms.uncorrected,
                np.sqrt(_WEIGHT_FRONTIER) * terms.frontier,
                np.sqrt(_WEIGHT_BIAS) * terms.bias,
            ]
        )
        jackknife_factor = (self.n_folds - 1) / self.n_folds
        # A failed fold counts as having moved as far as all the others together.
        failure_factor = 1 + self.n_failed
        folds = np.sqrt(failure_factor * jackknife_factor) * weighted
        return np.vstack([folds, terms.level, terms.unidentified]).T

    def _changes_along(self, values: Floats, steps: Ints) -> Floats:
        """Return the first-order change in the values, over the whole length of each direction."""
        return (values[steps] - values[ESTIMATE]) / DERIVATIVE_STEP

    def has_standard_error(self, values: Floats) -> Mask:
        """Mark the quantities whose ``sum d_k^2`` is small beside their likelihood's variance."""
        unidentified_variance = (self._changes_along(values, self.unidentified_steps) ** 2).sum(
            axis=0
        )
        likelihood_variance = (self._changes_along(values, self.likelihood_steps) ** 2).sum(axis=0)
        is_identified = unidentified_variance <= _MOST_UNIDENTIFIED * likelihood_variance
        return is_identified & (self.refusal is None)

    def root(self, values: Floats) -> Floats:
        """Turn values, a row per point, into F such that F F' is their covariance, or NaN."""
        return np.where(self.has_standard_error(values)[:, None], self.deviations(values), np.nan)

    @property
    def bse(self) -> Floats:
        """The standard errors of the parameters themselves."""
        return np.linalg.norm(self.root(self.points), axis=1)
