"""The parts of the covariance M^-1 V M^-1."""

from typing import NamedTuple

import numpy as np

from ..base._typing import Floats
from ..regression._basis import null_vectors, triangle
from ..regression._covariance import CovarianceType, sandwich_root
from ._estimate import link_at
from ._index import Index
from ._link import PILOT
from ._objective import Objective
from ._search import Climb, OptimizeResult

# The step of the central differences, and the least curvature that is not rounding, both for
# coordinates whose unit is about a standard error.
_STEP, _FLAT = 0.1, 1e-4


class Sandwich(NamedTuple):
    """Each row's influence on the parameters, and the part of it that pairs of rows share.

    For a nonrobust covariance, a row's score is replaced by its standard deviation.
    """

    influence: Floats
    pairwise: Floats

    def root(
        self, choice: CovarianceType, jacobian: Floats, direct: Floats | float = 0.0
    ) -> Floats:
        """Return the covariance's root for functions of the parameters and of the responses."""
        linear = self.influence @ jacobian
        if choice.kind == "nonrobust":  # These scores have no sign to pair with a residual's.
            linear = np.vstack([linear, np.broadcast_to(direct, linear.shape)])
        else:
            linear += direct
        root = sandwich_root(linear, choice, self.influence.shape[1])
        return triangle(np.vstack([root.T, self.pairwise @ jacobian])).T


def by_weights(
    objective: Objective, index: Index, peak: OptimizeResult, weights: Floats, nonrobust: bool
) -> Sandwich | None:
    """Differentiate the estimate in each row's weight, or return None where the criterion is flat.

    This suits the default bandwidth, at which the criterion is smooth but the link is flattened:
    a row then matters as a neighbour too, and the criterion's own curvature is the right M.
    """
    climb, spread = Climb.around(objective, index, peak, True), index.spread(peak.point)[0]
    rating = objective.rate(index.values(peak.point) / peak.bandwidth)
    curvature = objective.counted * abs(rating.curvature)
    # Differences along the principal axes do not depend on the order of the regressors.
    axes = np.linalg.svd(index.typical(peak.point) @ climb.moves, full_matrices=False)[2]
    moves = _STEP * climb.moves @ axes.T

    def at(point: Floats) -> tuple[Floats, Floats]:
        """Return the gradient, and the derivative of the criterion in each weight or response."""
        size, tilt = index.spread(point)
        bandwidth = peak.bandwidth * size / spread
        positions = index.values(point) / bandwidth
        response = objective.respond(positions)
        widening = -response.gradient @ positions
        gradient = (response.gradient @ index.jacobian(point) / bandwidth + widening * tilt) @ moves
        if nonrobust:
            return gradient, curvature * response.means + objective.smoothing * response.lent[0]
        # A row also has its share in the spread, which the bandwidth follows.
        squares = (
            (positions - np.average(positions, weights=objective.counted)) * bandwidth / size
        ) ** 2
        share = tilt.any() * (np.minimum(squares, 9.0) - 1.0) / (2 * len(squares))
        return gradient, objective.by_weight(response) + widening * share

    hessian, scores = np.empty((moves.shape[1],) * 2), np.empty((moves.shape[1], len(curvature)))
    for j, move in enumerate(moves.T):
        up, down = at(peak.point + move), at(peak.point - move)
        hessian[j], scores[j] = (down[0] - up[0]) / 2, (up[1] - down[1]) / 2
    hessian = (hessian + hessian.T) / 2
    if not np.linalg.eigvalsh(hessian)[0] > _FLAT * _STEP**2 * climb.dispersion:
        return None
    if nonrobust:
        # A response's variance is the dispersion over its curvature, sampling weights aside.
        relative = np.divide(weights, curvature, out=np.zeros(len(weights)), where=curvature > 0)
        pearson = ((objective.counted * rating.slope) ** 2).sum() / (weights * curvature).sum()
        scores *= np.sqrt(pearson * relative)
    else:
        scores -= scores.mean(axis=1, keepdims=True)
    influence = scores.T @ np.linalg.solve(hessian, index.params_by_move(peak.point, moves).T)
    return Sandwich(influence, influence[:0])


def by_pilot(
    objective: Objective, index: Index, peak: OptimizeResult, weights: Floats, nonrobust: bool
) -> Sandwich | None:
    """Estimate the parts for a bandwidth that may be narrow, or return None if M is singular.

    The fits' exact derivatives are g'(t) (x - E[x | t]) plus the smoother's noise. That noise
    would inflate M if squared, so M pairs them with a smoother estimate. And since each pair of
    neighbours puts the same noise in both their scores, V counts it twice.
    """
    values, turns = index.values(peak.point), index.turns(peak.point)
    moves = index.jacobian(peak.point) @ turns
    rating, exact = objective.derivatives(values / peak.bandwidth, moves / peak.bandwidth)
    pilot, present = link_at(objective, index, peak).widened(PILOT), objective.smoothing > 0
    at = pilot.index if present.all() else values
    smooth = pilot.tangents(at, moves, moves[present])
    # A leave-one-out mean near 0 or 1 would give its row a wild weight.
    steady = objective.criterion.rate(objective.y, pilot.evaluate(at)[0])
    curvature = objective.counted * steady.curvature
    if null_vectors(triangle(smooth[objective.counted > 0])):
        return None
    sizes = np.linalg.norm(smooth, axis=0)
    bread = np.linalg.inv((smooth.T * curvature) @ exact / np.outer(sizes, sizes)) / np.outer(
        sizes, sizes
    )
    bread = bread @ index.params_by_move(peak.point, turns).T
    linear, scores = exact @ bread, objective.counted * steady.slope
    pairwise = linear - smooth @ bread
    if nonrobust:
        expected = weights * abs(curvature)
        sizes = np.sqrt(expected * (scores**2).sum() / expected.sum())[:, None]
        return Sandwich(sizes * linear, sizes * pairwise)
    return Sandwich(
        (objective.counted * rating.slope)[:, None] * linear, scores[:, None] * pairwise
    )
