"""Whether the second stage's distribution suits the scores."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ..base._advice import Advice
from ..base._typing import Figure, Floats
from ..limited._bootstrap import draw_truncated
from ..limited._likelihood import Limits
from ..limited._newton import Status
from ..resampling._spread import Draws
from ..resampling.results import BootstrapResults
from ._jackknife import Jackknife
from ._plan import SecondStageDesign

# Past these, the truncated regression of the distances is near a fit with no maximum, or is
# driven by a few units that produce a small fraction of what they could.
_FAR_SIGMAS = 2.0
_LARGE_SIGMA = 3.0
_MOST_FAILED = 0.01
# How many values stand for the fitted distribution.
_N_FITTED_VALUES = 200_000

USE_LOGARITHM = Advice(
    "Use {second_stage:log-truncated}, which regresses the logarithm of the scores."
)
TRY_SCORE_REGRESSION = Advice(
    "To learn what explains the scores, use ScoreRegression.",
    plain="To learn what explains the scores, trust the score regression instead.",
)


class FitChecks:
    """The methods of `TwoStageResults` that judge the second stage's fit."""

    regression: Any
    boot: BootstrapResults
    _plan: SecondStageDesign
    _jackknife: Jackknife | None

    def check_fit(self) -> pd.DataFrame:
        """Compare the regression's response with the distribution that was fitted to it.

        Returns
        -------
        DataFrame
            Seven quantiles of the response, ``observed`` and ``fitted``, and ``share_below``: the
            share of rows at or below the fitted quantile, which is near the quantile's level if the
            distribution suits the scores. There is no p-value, since the scores are not
            independent.
        """
        observed, fitted = self._responses()
        levels = pd.Index([0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95], name="quantile")
        expected = np.quantile(fitted, levels)
        table = {
            "observed": np.quantile(observed, levels),
            "fitted": expected,
            "share_below": (observed <= expected[:, None]).mean(axis=1),
        }
        return pd.DataFrame(table, index=levels)

    def plot_fit(self, fig: Figure | None = None) -> Figure:
        """Draw the regression's response and its fitted distribution, as histograms and quantiles.

        Parameters
        ----------
        fig : matplotlib.figure.Figure, optional
            Where to draw.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from ..regression._plots import plot_fit

        observed, fitted = self._responses()
        return plot_fit(observed, fitted, self._plan.endog_names, fig)

    def _responses(self) -> tuple[Floats, Floats]:
        """Return the likelihood's responses, and a large sample of their fitted distribution."""
        fit = self.regression._results
        means, sigma = fit.model._points().latent(fit.params)
        return fit.model._response, _fitted_sample(fit.model._limits, means, sigma)

    def _instability(self) -> list[str]:
        """Say what is wrong with a truncated regression of the distances, if anything is."""
        if self._plan.second_stage != "truncated":
            return []
        *beta, sigma = np.asarray(self.boot.params)
        means = self._plan.sample.exog.values @ beta
        sigmas_below = float(np.median(1 - means)) / sigma
        sigma_error = np.asarray(self.regression.bse)[-1]
        share_failed = self._share_without_maximum()

        signs = []
        if sigmas_below > _FAR_SIGMAS:
            signs.append(f"the fitted mean lies {sigmas_below:.1f} sigmas below the limit of 1")
        if sigma > _LARGE_SIGMA:
            signs.append(f"sigma is {sigma:.3g}, on a scale where 1 is efficient")
        if sigma < 4 * sigma_error:  # Then 1 / sigma ** 2 is within two standard errors of 0.
            signs.append("the data hardly rule out an infinite sigma")
        if share_failed > _MOST_FAILED:
            signs.append(f"{share_failed:.0%} of the refits have no finite maximum")
        if Draws(self.boot._usable).has_outliers.any():
            signs.append("a few bootstrap draws are huge")
        if not signs:
            return []
        message = (
            "The truncated regression is unstable on these scores: {}. Its coefficients may be far "
            "from any real effect and vary with the seed, and its tests often miss real effects. "
            "{} {}"
        )
        return [Advice(message, "; ".join(signs), USE_LOGARITHM, TRY_SCORE_REGRESSION)]

    def _share_without_maximum(self) -> float:
        """Return the share of the draws, or if larger of the folds, with no finite maximum."""
        cause = Status.NO_FINITE_MAXIMUM.cause
        share_of_draws = self.boot.failures.get(cause, 0) / self.boot.nrep
        if self._jackknife is None:
            return share_of_draws
        share_of_folds = self._jackknife.failures.get(cause, 0) / self._jackknife.n_folds
        return max(share_of_draws, share_of_folds)


def _fitted_sample(limits: Limits, means: Floats, sigma: float) -> Floats:
    """Pool evenly spread quantiles of every row's fitted distribution."""
    per_row = max(_N_FITTED_VALUES // len(means), 1)
    # Golden-ratio offsets keep the rows from sharing their levels.
    offsets = (0.5 + np.arange(len(means)) * (np.sqrt(5) - 1) / 2) % 1
    levels = (np.arange(per_row)[:, None] + offsets) / per_row
    if limits.truncated:
        return draw_truncated(limits, means, sigma, levels).ravel()
    return np.clip(means + sigma * ndtri(levels), limits.left, limits.right).ravel()
