"""The nodes on which a censored panel's unit effects are integrated out.

A unit's integrand is log-concave. It is nearly normal if most rows are uncensored, and has a steep
edge if all are censored. The trapezoid rule converges exponentially on both, once it spans the
integrand and its step is shorter than the sharpest bend. So both are worked out for each unit.
docs/regression-methods.md has the rule, under "The random-effects Tobit".
"""

from typing import NamedTuple, cast

import numpy as np
from scipy.special import log_ndtr

from ..base._typing import Floats, Ints
from ..limited._normal import hazard, hazard_slope

_FALL = 25.0  # The nodes end where the log integrand has fallen by this much.
_STEP = 0.9  # In standard deviations of a normal with the greatest possible curvature.
_FEWEST_NODES = 17
_MOST_NODES = 4096
_GROWTH = 1.5  # The numbers of nodes rise by this factor, so that many units share each number.


class Nodes(NamedTuple):
    """For each unit, ``number`` evenly spaced values of its standardised effect z."""

    first: Floats
    last: Floats
    number: Ints


class _Evaluated(NamedTuple):
    """Each unit's g(z) and g'(z), and each censored row's c and hazard(c)."""

    value: Floats
    derivative: Floats
    c: Floats
    hazard: Floats


class LogIntegrand:
    """Each unit's g(z) = sum ln Phi(-c) - precision (z - center)^2 / 2, but for a constant.

    A row has t = index + slope z. The sum is over the censored rows, with c = side * t. The square
    gathers the uncensored rows' -t^2 / 2 and the effect's own -z^2 / 2. An uncensored row stands
    for ``counts`` rows.
    """

    def __init__(
        self, index: Floats, slope: float, sides: Floats, units: Ints, counts: Floats
    ) -> None:
        self.slope = slope
        sizes = np.bincount(units, counts)
        self.n_units = len(sizes)
        censored = sides != 0
        uncensored = np.where(censored, 0.0, counts)
        self.precision = 1 + slope**2 * np.bincount(units, uncensored, self.n_units)
        self.center = -slope * np.bincount(units, index * uncensored, self.n_units) / self.precision
        # The curvature -g'' lies between the precision and this.
        self.max_curvature = 1 + slope**2 * sizes
        self.censored_units = units[censored]
        self.c_intercept = sides[censored] * index[censored]
        self.c_slope = sides[censored] * slope

    def at(self, z: Floats) -> _Evaluated:
        """Evaluate each unit's function at its own z."""
        c = self.c_intercept + self.c_slope * z[self.censored_units]
        rate = hazard(c)
        deviation = z - self.center
        value = self._sum(log_ndtr(-c)) - self.precision * deviation**2 / 2
        derivative = -self._sum(self.c_slope * rate) - self.precision * deviation
        return _Evaluated(value, derivative, c, rate)

    def curvature(self, point: _Evaluated) -> Floats:
        """Return -g''."""
        return self.precision + self.slope**2 * self._sum(hazard_slope(point.c, point.hazard))

    def _sum(self, of_censored_rows: Floats) -> Floats:
        return cast(Floats, np.bincount(self.censored_units, of_censored_rows, self.n_units))


def place_nodes(g: LogIntegrand, node_density: float) -> Nodes:
    """Span each unit's integrand with ``node_density`` times the usual number of nodes."""
    mode, top = _find_mode(g)
    first = _find_end(g, mode, top, direction=-1)
    last = _find_end(g, mode, top, direction=1)
    needed = (last - first) * np.sqrt(g.max_curvature) * node_density / _STEP
    needed = np.minimum(np.fmax(needed, _FEWEST_NODES), _MOST_NODES)  # fmax passes over NaN.
    n_growths = np.ceil(np.log(needed / _FEWEST_NODES) / np.log(_GROWTH))
    number = _FEWEST_NODES * _GROWTH**n_growths
    return Nodes(first, last, number.astype(np.intp))


def _find_mode(g: LogIntegrand) -> tuple[Floats, _Evaluated]:
    """Come within about 0.05 standard deviations of each mode, by Newton's method."""
    mode = g.center
    for _ in range(30):
        point = g.at(mode)
        if (abs(point.derivative) < 0.05 * np.sqrt(g.precision)).all():
            break
        mode = mode + point.derivative / g.curvature(point)
    return mode, point


def _find_end(g: LogIntegrand, mode: Floats, top: _Evaluated, direction: int) -> Floats:
    """Find where g has fallen by `_FALL`, on one side of the mode."""
    # A parabola with the least curvature ends too far out. From there, Newton's method never
    # passes the end of a concave function.
    root = np.sqrt(top.derivative**2 + 2 * _FALL * g.precision)
    end = mode + (top.derivative + direction * root) / g.precision
    for _ in range(4):
        point = g.at(end)
        end = end - (point.value - top.value + _FALL) / point.derivative
    # Far from the peak, rounding can lose the fall, which takes at least this distance.
    shortest = np.sqrt(2 * _FALL / g.max_curvature)
    return mode + direction * np.fmax(direction * (end - mode), shortest)
