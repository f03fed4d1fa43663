"""Predictions: the kernel's link where rows are many, and a GLM's on the index where they are few.

A kernel mean of a few equal responses is certain of them, and goes flat at the ends of the data.
The remedy is the package's own: see "The link" in docs/regression-methods.md.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import expit, logit

from ..base._typing import Floats
from ._criteria import CriterionValues
from ._index import winsorized
from ._link import Curve, Link
from ._objective import Objective

LOG_LINK_FAMILIES = ("poisson", "gamma", "inverse-gaussian", "negative-binomial")
# The rows' worth of weight that the GLM may get. An unbounded response may also give it none.
_PRIORS = 4.0 ** np.arange(-1, 11)
# A slight ridge keeps a logit's or a Poisson regression's slope finite under separation.
_RIDGE = 0.01
# A longer Newton step in the linear predictor could overflow a logarithmic link at a far row.
_MAX_STEP = 5
_MAX_ITERATIONS = 100


@dataclass(frozen=True)
class IndexGLM:
    """A linear, logit or Poisson regression of the response on the index t.

    Its linear predictor is ``coef[0] + coef[1] * (t - origin) / scale``, and ``cov`` is the
    sandwich covariance of ``coef``. Its mean is capped at ``max_mean``, since an exponential would
    soon pass any count that was ever seen.
    """

    family: str
    origin: float
    scale: float
    max_mean: float
    coef: Floats
    cov: Floats

    @classmethod
    def fit(cls, family: str, link: Link) -> Self:
        """Fit the link's rows by Newton's method, from a constant mean."""
        y, weights = link.y, link.weights
        mean = np.average(y, weights=weights)
        y_scale = 1.0  # It keeps the ridge's strength free of the response's units.
        ridge = np.diag([0.0, _RIDGE])
        max_mean = np.inf
        if family in LOG_LINK_FAMILIES:
            intercept = np.log(mean)
            y_scale = mean
            max_mean = float(y.max())
        elif family == "binomial":
            intercept = logit(mean)
        else:
            family = "gaussian"
            intercept = mean
            ridge = np.zeros((2, 2))

        coef = np.array([intercept, 0.0])
        glm = cls(
            family=family,
            origin=float(np.median(link.index)),
            scale=float(winsorized(link.index[:, None]).std()),
            max_mean=np.inf,
            coef=coef,
            cov=np.eye(2),
        )
        design = glm._design(link.index)
        for _ in range(_MAX_ITERATIONS):
            fitted = glm._inverse_link(coef @ design)
            information = (design * (weights * fitted.slope / y_scale)) @ design.T + ridge
            scores = design * (weights * (y - fitted.value) / y_scale)
            step = np.linalg.solve(information, scores.sum(axis=1) - ridge @ coef)
            coef = coef + glm._shortened(step, design)
            if abs(step).max() <= 1e-8 * abs(coef).max():
                break
        influence = np.linalg.solve(information, scores)
        return replace(glm, max_mean=max_mean, coef=coef, cov=influence @ influence.T)

    def _shortened(self, step: Floats, design: Floats) -> Floats:
        if self.family == "gaussian":
            return step
        length = abs(step).sum() if self.family == "binomial" else abs(step @ design).max()
        return step / max(length / _MAX_STEP, 1.0)

    def _design(self, t: Floats) -> Floats:
        """Return the constant and the standardised index, as two rows."""
        return np.array([np.ones(len(t)), (t - self.origin) / self.scale])

    def _inverse_link(self, linear: Floats) -> Curve:
        """Return the mean, and its derivative in the linear predictor."""
        if self.family == "binomial":
            mean = expit(linear)
            return Curve(mean, mean * (1 - mean))
        if self.family in LOG_LINK_FAMILIES:
            mean = np.exp(np.minimum(linear, 300.0))
            return Curve(
                np.minimum(mean, self.max_mean), np.where(mean >= self.max_mean, 0.0, mean)
            )
        return Curve(linear, np.ones(len(linear)))

    def evaluate(self, t: Floats) -> Curve:
        """Return the mean, and its derivative in the index."""
        fitted = self._inverse_link(self.coef @ self._design(t))
        return Curve(fitted.value, fitted.slope * self.coef[1] / self.scale)

    def standard_error(self, t: Floats) -> Floats:
        """Return the fitted mean's standard error, by the delta method."""
        design = self._design(t)
        linear_variance = ((self.cov @ design) * design).sum(axis=0)
        return self._inverse_link(self.coef @ design).slope * np.sqrt(linear_variance.clip(0))


@dataclass(frozen=True)
class ShrunkLink:
    """The kernel's link g, shrunk towards a GLM's mean m, which counts as ``prior`` neighbours.

    The prediction is m + s (g - m), where s = D / (D + prior) for a point with D neighbours.
    """

    link: Link
    glm: IndexGLM
    prior: float

    @classmethod
    def fit(cls, objective: Objective, link: Link) -> Self:
        """Give the GLM the most weight whose leave-one-out loss is under a standard error."""
        criterion, weights = objective.criterion, objective.criterion_weights
        glm = IndexGLM.fit(criterion.name, link)
        glm_means = glm.evaluate(link.index).value
        numerator, denominator = link.leave_one_out_sums(objective.duplicates)

        def psi_at(prior: float) -> CriterionValues:
            # The 1e-6 gives an isolated row the GLM's mean, even at a prior of zero.
            means = (numerator + (prior + 1e-6) * glm_means) / (denominator + prior + 1e-6)
            return criterion.evaluate(link.y, means)

        priors = _PRIORS
        if glm.family == "gaussian":
            priors = np.append(0.0, priors)
        priors = priors[priors <= 16 * denominator.max() + 1]
        prior = max(priors, key=lambda candidate: weights @ psi_at(candidate).value)
        best = psi_at(prior)

        dispersion = 1.0 if criterion.name == "binomial" else objective.dispersion(best)
        for larger in priors[priors > prior]:
            losses = weights * (best.value - psi_at(larger).value)
            standard_error = losses.std() * np.sqrt(len(losses))
            if losses.sum() > max(dispersion, standard_error):
                break
            prior = larger
        return cls(link, glm, float(prior))

    def _kernel_share(self, t: Floats) -> Curve:
        """Return s and its derivative."""
        supported = self.link.to_support(t)
        neighbours = self.link.count_neighbours(supported)
        total = neighbours.value + self.prior
        neighbours_slope = np.where(supported == t, neighbours.slope, 0.0)
        return Curve(neighbours.value / total, self.prior * neighbours_slope / total**2)

    def evaluate(self, t: Floats) -> Curve:
        """Return the prediction and its derivative."""
        g = self.link.evaluate(t)
        m = self.glm.evaluate(t)
        s = self._kernel_share(t)
        value = m.value + s.value * (g.value - m.value)
        slope = m.slope + s.value * (g.slope - m.slope) + s.slope * (g.value - m.value)
        if self.glm.family == "gaussian":
            return Curve(value, slope)

        # No sample shows an event to be rarer than half a case in all its rows.
        y = self.link.y
        floor = 0.5 / (len(y) + 1)
        if self.glm.family == "binomial":
            clipped = value.clip(floor, 1 - floor)
        else:
            smallest_event = min(y[y > 0].min(), 1.0)
            clipped = value.clip(floor * smallest_event)
        return Curve(clipped, np.where(clipped == value, slope, 0.0))

    def standard_error(self, t: Floats, resid: Floats) -> Floats:
        """Return s se(g) + (1 - s) se(m), as if the errors of g and m were perfectly correlated."""
        if self.glm.family == "binomial" and np.isin(self.link.y, (0, 1)).all():
            # Neighbours that all agree leave no residual, but no certainty either.
            p = self.evaluate(t).value
            kernel_se = np.sqrt(p * (1 - p)) * self.link.standard_error(t, np.ones(len(resid)))
        else:
            kernel_se = self.link.standard_error(t, resid)
        s = self._kernel_share(t).value
        return s * kernel_se + (1 - s) * self.glm.standard_error(t)
