"""A frontier in working coordinates, where no choice of units is left, and its search for a peak.

Every design is orthonormal, and the response is the least-squares residual over its spread. The
first coordinate of ln sigma_u, and of ln sigma_v, is its mean over the rows.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy.linalg import block_diag

from ..base._typing import Floats, Mask
from ..regression._basis import orthonormalize
from ._likelihood import Likelihood
from ._solver import Evaluate, OptimizeResult, Point, climb

# A sigma goes no further than e to this power from the residuals' spread. It is then about zero.
_LIMIT, _NONE = 13.5, -30.0
# The starts: the share of the residuals' variance that each gives to inefficiency.
_SHARES, _FEW_STARTS = (0.6, 0.9, 0.25, 0.995), 2
_RANDOM_STARTS = 6  # More starts, where regressors move a sigma or the mean.
_STEEP_SLOPES = 4  # Two more for each of so many regressors of sigma_u.
_SCATTERED = 12  # And more, where a truncated normal finds no noise.
_THINNED = 2500  # A sample of twice this size is searched on so many of its rows or units.
_NEAR, _SMALL = 0.02, -4.0  # Points are near within the first. All below the second are alike.
SAME = 1e-5  # Log-likelihoods that differ by less are equal.


def _constant_first(design: Floats, names: list[str], what: str) -> tuple[Floats, Floats]:
    """Return an orthonormal basis that begins with the constant, and the map to coefficients."""
    basis = orthonormalize(design.T, None, names)
    means = basis.vectors.mean(axis=1)
    if abs(means @ means - 1) > 1e-9:
        raise ValueError(f"{what} needs a constant. Take the 0 or the -1 out of its formula.")
    turn, upper = np.linalg.qr(means[:, None], mode="complete")
    turn *= np.sign(upper[0, 0])
    vectors = turn.T @ basis.vectors
    vectors[0] = 1.0
    return vectors, basis.to_coef @ turn


@dataclass(frozen=True)
class Problem:
    """``origin + to_params @ working`` are the parameters of the data's own `Likelihood`."""

    likelihood: Likelihood
    origin: Floats
    to_params: Floats
    unit: float

    @classmethod
    def of(cls, raw: Likelihood, names: list[str]) -> "Problem":
        """Change the coordinates."""
        named = [names[block] for block in raw.blocks]
        x = orthonormalize(raw.x.T, None, named[0])
        center = x.vectors @ raw.y / len(raw.y)
        resid = raw.y - center @ x.vectors
        if (unit := float(np.sqrt(np.mean(resid**2)))) <= 1e-12 * abs(raw.y).max():
            raise ValueError(
                "The regressors fit the response exactly, so there is neither noise nor "
                "inefficiency. Check that the response varies and is not among the regressors."
            )
        u, to_u = _constant_first(raw.u, named[1], "environment")
        v, to_v = _constant_first(raw.v, named[2], "noise")
        z, to_z = raw.z, np.empty((0, 0))
        if len(z):
            basis = orthonormalize(z.T, None, named[3])
            z, to_z = basis.vectors, basis.to_coef
        spans = raw.age.std(axis=1)
        data = {"y": resid / unit, "x": x.vectors, "age": raw.age / spans[:, None]}
        to_params = block_diag(unit * x.to_coef, to_u, to_v, unit * to_z, np.diag(1 / spans))
        logs = np.log(unit) * np.append(to_u[:, 0], to_v[:, 0])
        origin = np.concatenate([x.to_coef @ center, logs, np.zeros(len(z) + len(spans))])
        return cls(replace(raw, u=u, v=v, z=z, **data), origin, to_params, unit)

    @property
    def levels(self) -> tuple[int, int]:
        """The places of the mean ln sigma_u and the mean ln sigma_v."""
        return self.likelihood.blocks[1].start, self.likelihood.blocks[2].start

    @cached_property
    def limits(self) -> Floats:
        """How far each coordinate may go."""
        limits, blocks = np.full(len(self.origin), _LIMIT), self.likelihood.blocks
        limits[blocks[0]] = limits[blocks[3]] = np.inf
        return limits

    def params(self, working: Floats) -> Floats:
        """Leave the working coordinates."""
        return self.origin + self.to_params @ working

    def working(self, params: Floats) -> Floats:
        """Enter them."""
        return np.asarray(np.linalg.solve(self.to_params, params - self.origin), float)

    def loglike(self, point: Point) -> float:
        """Return the log-likelihood in the data's own units."""
        return float(point.value - len(self.likelihood.y) * np.log(self.unit))

    def starts(self) -> Iterator[Floats]:
        """Split the residuals' variance in several ways, and raise the frontier to match."""
        like, rng = self.likelihood, np.random.default_rng(0)
        mean, variance = (1.0, 1.0) if like.law == "exponential" else (0.8, 0.36)
        slopes = np.ones(len(self.origin), bool)
        slopes[[*range(len(like.x)), *self.levels]] = False
        more = rng.uniform(0.2, 0.95, _RANDOM_STARTS * int(slopes.any()))
        drawn = rng.standard_normal((len(more) // 2, slopes.sum()))
        drawn = np.vstack([np.zeros((len(_SHARES), slopes.sum())), drawn, -drawn])
        for share, tilts in zip((*_SHARES, *more), drawn, strict=True):
            start, sigma = np.zeros(len(self.origin)), np.sqrt(share / variance)
            start[list(self.levels)] = np.log(sigma), 0.5 * np.log(1 - share)
            # With next to no noise, the frontier lies above every row.
            rise = like.y.max() if share > 0.99 and like.codes is None else mean * sigma
            start[like.blocks[0]] = rise * like.x.mean(axis=1)
            start[slopes] = tilts
            yield start
        for slope in range(self.levels[0] + 1, like.blocks[1].stop)[:_STEEP_SLOPES]:
            # Inefficiency may also be small, but for the rows at one end of a regressor.
            for steep in (-2.0, 2.0):
                start = np.zeros(len(self.origin))
                start[[self.levels[0], slope]] = -3.0, steep
                yield start
        for share in (0.995, 0.7) * (like.law == "truncated-normal"):
            # Inefficiency may also be nearly normal, far from its truncation.
            start, rise = np.zeros(len(self.origin)), like.y.max()
            start[list(self.levels)] = 0.5 * np.log([share, 1 - share])
            start[like.blocks[0]], start[like.blocks[3]] = (
                rise * d.mean(axis=1) for d in (like.x, like.z)
            )
            yield start

    def ascend(
        self,
        start: Floats,
        maxiter: int = 200,
        callback: Callable[[Floats], object] | None = None,
        weights: Floats | None = None,
    ) -> OptimizeResult:
        """Climb from one start.

        A truncated normal may tend to an exponential, as its mean falls with the square of
        sigma_u. That ridge is straight once the mean is divided by that square.
        """
        like, level = self.likelihood, self.levels[0]
        evaluate, at_z = partial(like.evaluate, weights=weights), like.blocks[3]
        if like.law != "truncated-normal":
            return climb(evaluate, start, self.limits, maxiter, callback)
        tilt = like.u * (np.arange(len(like.u)) > 0)[:, None]
        peak = climb(evaluate, start, self.limits, min(maxiter, 25), callback)
        if peak.converged or peak.iterations < 25 or maxiter <= 25:
            return peak
        if peak.at[level] > 0:
            at = peak.at.copy()
            at[at_z] *= np.exp(-2 * at[level])
            limits = np.where(np.arange(len(at)) == level, _LIMIT / 2, self.limits)
            ridge = climb(
                partial(replace(like, tilt=tilt).evaluate, weights=weights), at, limits, maxiter
            )
            ridge.at[at_z] *= np.exp(2 * ridge.at[level])
            return ridge._replace(point=evaluate(ridge.at), iterations=25 + ridge.iterations)
        rest = climb(evaluate, peak.at, self.limits, maxiter - peak.iterations, callback)
        return rest._replace(iterations=peak.iterations + rest.iterations)

    def search(
        self, maxiter: int, callback: Callable[[Floats], object] | None
    ) -> list[OptimizeResult]:
        """Return the peaks that the starts lead to."""
        like, starts = self.likelihood, list(self.starts())
        if like.count > 2 * _THINNED:
            kept = np.sort(np.random.default_rng(0).choice(like.count, _THINNED, replace=False))
            few = replace(self, likelihood=like.take(kept))
            del starts[len(_SHARES) - 1]  # So many rows are hardly ever free of noise.
            found = highest(few._peaks(starts, 50, None))
            steady = found.converged and not found.drifting.any()
            starts = (
                [found.at] if steady and found.at[self.levels[0]] > -1 else starts[:_FEW_STARTS]
            )
        return self._peaks(starts, maxiter, callback)

    def _peaks(
        self, starts: list[Floats], maxiter: int, callback: Callable[[Floats], object] | None
    ) -> list[OptimizeResult]:
        """Climb from each start, but only until it comes near a peak that is known."""
        peaks: list[OptimizeResult] = []

        def known(at: Floats) -> bool:
            gaps = (abs(at.clip(_SMALL) - p.at.clip(_SMALL)).max() for p in peaks if p.converged)
            return any(gap < _NEAR for gap in gaps)

        def watch(at: Floats) -> bool:
            if callback is not None:
                callback(at)
            return known(at)

        for start in starts:
            peaks.append(self.ascend(start, maxiter, watch))
        # With no noise, a truncated normal may have a peak for each set of rows on the frontier.
        noiseless = any(peak.at[self.levels[1]] < _SMALL for peak in peaks)
        if noiseless and self.likelihood.law == "truncated-normal":
            scattered = np.random.default_rng(1).normal(0, 0.7, (_SCATTERED, len(self.origin)))
            scattered[:, list(self.levels)] = 1.0, -2.0
            for start in scattered:
                peaks.append(self.ascend(start, maxiter, watch))
        return peaks

    def without_inefficiency(self, weights: Floats | None = None) -> OptimizeResult:
        """Fit the normal regression that is left where sigma_u is zero."""
        like, start = self.likelihood, np.zeros(len(self.origin))
        x, v, free = like.x, like.v, np.r_[like.blocks[0], like.blocks[2]]
        w = 1.0 if weights is None else like.by_row(weights)

        def evaluate(params: Floats) -> Point:
            e, log_sigma = like.y - params[: len(x)] @ x, params[len(x) :] @ v
            q = w * np.exp(-2 * log_sigma)
            cross, value = x @ (v * (-2 * q * e)).T, np.sum(w * (log_sigma + np.log(2 * np.pi) / 2))
            hessian = np.block([[-x @ (x * q).T, cross], [cross.T, v @ (v * (-2 * q * e * e)).T]])
            return Point(
                -value - q @ (e * e) / 2, np.append(x @ (q * e), v @ (q * e * e - w)), hessian
            )

        peak = climb(evaluate, start[free], self.limits[free])
        start[free], start[self.levels[0]], drifting = peak.at, _NONE, start.astype(bool)
        drifting[free] = peak.drifting
        return peak._replace(at=start, drifting=drifting)

    def has_no_inefficiency(self, peak: OptimizeResult) -> bool:
        """Tell whether a peak is that of `without_inefficiency`."""
        return bool(peak.at[self.levels[0]] == _NONE)

    def penalized(self, evaluate: Evaluate, penalty: float) -> Evaluate:
        """Subtract ``penalty * sum sqrt(1 + t_j^2)`` from a log-likelihood.

        The t_j are all the working coordinates but the frontier's. The penalty draws each sigma
        towards the residuals' spread and the rest towards 0, and its slope is bounded.
        """
        weights = np.full(len(self.origin), penalty)
        weights[self.likelihood.blocks[0]] = 0.0

        def penalized_point(at: Floats) -> Point:
            point = evaluate(at)
            size = np.sqrt(1 + at * at)
            return point._replace(
                value=point.value - weights @ size,
                gradient=point.gradient - weights * at / size,
                hessian=point.hessian - np.diag(weights / size**3),
            )

        return penalized_point

    def moved_by(self, drifting: Mask) -> Mask:
        """Mark the parameters that some coordinates move."""
        return np.count_nonzero(abs(self.to_params[:, drifting]) > 1e-9, axis=1) > 0


def highest(peaks: list[OptimizeResult]) -> OptimizeResult:
    """Choose the highest peak. Among equals, choose the first that converged."""
    values = np.array([peak.point.value if peak.point.finite else -np.inf for peak in peaks])
    equal = [
        peak for peak, value in zip(peaks, values, strict=True) if value >= values.max() - SAME
    ]
    return next((peak for peak in equal if peak.converged), equal[0])
