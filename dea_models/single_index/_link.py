"""The link: the Nadaraya-Watson regression of the response on the fitted index."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ..base._typing import Floats, Ints, Mask
from ..storage._saving import without_caches
from ._kernels import KERNELS, Kernel
from ._objective import Objective
from ._sums import KernelSums, kernel_sums

# An index this many Gaussian bandwidths from every row has no neighbour to speak of.
_FAR = 2.5
# Derivatives of the link need a pilot bandwidth, this many times as wide as the link's own.
PILOT_FACTOR = 1.35


class Curve(NamedTuple):
    """A function of the index at some points, and its derivative there."""

    value: Floats
    slope: Floats


@dataclass(frozen=True)
class Link:
    """g(t) = sum_j K((t - t_j) / h) w_j y_j / sum_j K((t - t_j) / h) w_j, for a positive kernel K.

    ``index`` holds the rows' t_j. Beyond their range, g is flat.
    """

    kernel_name: str
    bandwidth: float
    index: Floats
    y: Floats
    weights: Floats

    __getstate__ = without_caches

    @classmethod
    def from_objective(cls, objective: Objective, t: Floats, bandwidth: float) -> Self:
        """Smooth about as much as the objective's kernel does, which may be of the fourth order."""
        kernel = objective.kernel
        bandwidth *= KERNELS[kernel.second_order].equivalent_bandwidth / kernel.equivalent_bandwidth
        weights = objective.smoother_weights
        rows = slice(None) if weights.all() else weights > 0
        return cls(kernel.second_order, bandwidth, t[rows], objective.y[rows], weights[rows])

    @property
    def kernel(self) -> Kernel:
        """The kernel K."""
        return KERNELS[self.kernel_name]

    @property
    def gaussian_bandwidth(self) -> float:
        """The bandwidth at which a Gaussian kernel would smooth about as much."""
        return self.bandwidth / self.kernel.equivalent_bandwidth

    def widened(self, factor: float) -> Self:
        """Multiply the bandwidth."""
        return replace(self, bandwidth=self.bandwidth * factor)

    def grid(self, rows: Mask) -> Floats:
        """Spread 200 points across the index of some rows."""
        t = self.index[rows]
        return np.linspace(t.min(), t.max(), 200)

    @cached_property
    def _sorted_index(self) -> Floats:
        return np.sort(self.index)

    def _nearest_row(self, t: Floats) -> tuple[Floats, Mask]:
        """Return the index of the row nearest to each point, and whether even that row is far."""
        index = self._sorted_index
        above = np.searchsorted(index, t).clip(1, len(index) - 1)
        lower = index[above - 1]
        upper = index[above]
        nearest = np.where(t - lower < upper - t, lower, upper)
        max_distance = _FAR * self.bandwidth / self.kernel.equivalent_bandwidth
        return nearest, abs(t - nearest) > max_distance

    def is_far(self, t: Floats) -> Mask:
        """Mark the points that have no row near them."""
        _, is_far = self._nearest_row(t)
        return is_far

    def to_support(self, t: Floats) -> Floats:
        """Move points that lie beyond the rows, or far from them all, onto the nearest row."""
        if t is self.index:  # The rows' own values need no search.
            return t
        nearest, is_far = self._nearest_row(t)
        return np.where(is_far, nearest, t.clip(self._sorted_index[0], self._sorted_index[-1]))

    def _sums(
        self,
        values: Floats | list[Floats],
        t: Floats,
        shape: Callable[[Floats], Floats] | None = None,
    ) -> KernelSums:
        h = self.bandwidth
        sums, slopes = kernel_sums(self.kernel, self.index / h, np.atleast_2d(values), t / h, shape)
        return KernelSums(sums, slopes / h)

    def count_neighbours(self, t: Floats) -> Curve:
        """Return the denominator of g, at points in the support."""
        (count,), (slope,) = self._sums(self.weights, t)
        return Curve(count, slope)

    def leave_one_out_sums(self, duplicates: Ints | None) -> tuple[Floats, Floats]:
        """Return g's numerator and denominator at each row, without it and its duplicates.

        Both are zero at an isolated row.
        """
        center = self.y.mean()
        terms = np.array([self.weights * (self.y - center), self.weights])
        centred_numerator, denominator = kernel_sums(
            self.kernel, self.index / self.bandwidth, terms, duplicates=duplicates
        ).sums
        numerator = centred_numerator + center * denominator
        has_neighbours = denominator > self.kernel.min_neighbours
        return np.where(has_neighbours, numerator, 0.0), np.where(has_neighbours, denominator, 0.0)

    def regress(self, column: Floats, t: Floats) -> Curve:
        """Smooth any column on the index, at points in the support."""
        center = column.mean()
        sums, slopes = self._sums([self.weights * (column - center), self.weights], t)
        numerator, denominator = sums
        numerator_slope, denominator_slope = slopes
        ratio = numerator / denominator
        slope = (numerator_slope - ratio * denominator_slope) / denominator
        return Curve(center + ratio, slope)

    def evaluate(self, t: Floats) -> Curve:
        """Return g(t) and g'(t)."""
        supported = self.to_support(t)
        fit = self.regress(self.y, supported)
        return Curve(
            value=fit.value.clip(self.y.min(), self.y.max()),
            slope=np.where(supported == t, fit.slope, 0.0),
        )

    def standard_error(self, t: Floats, resid: Floats) -> Floats:
        """Return sqrt(sum_j (K_j w_j e_j)^2) / sum_j K_j w_j, which leaves out the bias of g."""
        t = self.to_support(t)
        (variance,) = self._sums((self.weights * resid) ** 2, t, self.kernel.squared).sums
        return np.sqrt(variance.clip(0)) / self.count_neighbours(t).value

    def response_gradient(self, t: Floats, value_weights: Floats, slope_weights: Floats) -> Floats:
        """Differentiate sum_k (c_k g(t_k) + d_k g'(t_k)) in each row's response y_j.

        c is ``value_weights``, and d is ``slope_weights``. With g = N / D, the slope is
        g' = N' / D - N D' / D^2, and both N and N' are linear in the responses.
        """
        h = self.bandwidth
        supported = self.to_support(t)
        denominator = self.count_neighbours(supported)
        by_numerator_slope = np.where(supported == t, slope_weights, 0.0) / denominator.value
        by_numerator = (value_weights - by_numerator_slope * denominator.slope) / denominator.value
        # The points are the sources here, and the rows the targets, which turns the sign of K'.
        sums, slopes = kernel_sums(
            self.kernel, supported / h, np.array([by_numerator, by_numerator_slope]), self.index / h
        )
        through_numerator, _ = sums
        _, through_numerator_slope = slopes
        return self.weights * (through_numerator - through_numerator_slope / h)

    def mean_jacobian(self, t: Floats, x: Floats, sample_x: Floats) -> Floats:
        """Return dr/da = g'(t) (x - E[x | t]), as in Delecroix and Hristache's equation (62).

        ``x`` is the index's Jacobian at the points, and ``sample_x`` that at the link's own rows.
        """
        slope = self.evaluate(t).slope
        supported = self.to_support(t)
        jacobian = np.empty(x.shape, order="F")
        for k, column in enumerate(sample_x.T):
            jacobian[:, k] = slope * (x[:, k] - self.regress(column, supported).value)
        return jacobian
