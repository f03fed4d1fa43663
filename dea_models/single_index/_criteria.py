"""The criterion psi(y, r) that a row's fitted mean r should maximise."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike
from statsmodels.genmod import families

from ..base._checks import check_choice, listing, name_rows
from ..base._typing import Floats, Mask
from ..formula._data import Columns
from ..formula._functions import UserFunction
from ..storage._saving import without_caches

# A function of the response and the mean, which its first two derivatives may follow.
UserCriterion: TypeAlias = (
    Callable[[Floats, Floats], ArrayLike] | Sequence[Callable[[Floats, Floats], ArrayLike]]
)


class CriterionValues(NamedTuple):
    """Each row's psi(y, r), its derivative in r, and minus its expected second derivative."""

    value: Floats
    slope: Floats
    curvature: Floats


class _ExponentialFamily(NamedTuple):
    """A linear exponential family. Only the negative binomial uses ``alpha``."""

    loglike: Callable[[Floats, Floats, float], Floats]
    variance: Callable[[Floats, float], Floats]
    in_support: Callable[[Floats], Mask]
    support: str
    statsmodels_class: type


_FAMILIES = {
    "gaussian": _ExponentialFamily(
        loglike=lambda y, r, alpha: -0.5 * (y - r) ** 2,
        variance=lambda r, alpha: np.ones(len(r)),
        in_support=np.isfinite,
        support="finite",
        statsmodels_class=families.Gaussian,
    ),
    "binomial": _ExponentialFamily(
        loglike=lambda y, r, alpha: y * np.log(r) + (1.0 - y) * np.log1p(-r),
        variance=lambda r, alpha: r * (1.0 - r),
        in_support=lambda y: (y >= 0) & (y <= 1),
        support="between 0 and 1",
        statsmodels_class=families.Binomial,
    ),
    "poisson": _ExponentialFamily(
        loglike=lambda y, r, alpha: y * np.log(r) - r,
        variance=lambda r, alpha: r,
        in_support=lambda y: y >= 0,
        support="zero or more",
        statsmodels_class=families.Poisson,
    ),
    "gamma": _ExponentialFamily(
        loglike=lambda y, r, alpha: -y / r - np.log(r),
        variance=lambda r, alpha: r * r,
        in_support=lambda y: y > 0,
        support="positive",
        statsmodels_class=families.Gamma,
    ),
    "inverse-gaussian": _ExponentialFamily(
        loglike=lambda y, r, alpha: -0.5 * (y - r) ** 2 / (y * r * r),
        variance=lambda r, alpha: r * r * r,
        in_support=lambda y: y > 0,
        support="positive",
        statsmodels_class=families.InverseGaussian,
    ),
    "negative-binomial": _ExponentialFamily(
        loglike=lambda y, r, alpha: y * np.log(r) - (y + 1.0 / alpha) * np.log1p(alpha * r),
        variance=lambda r, alpha: r + alpha * r * r,
        in_support=lambda y: y >= 0,
        support="zero or more",
        statsmodels_class=families.NegativeBinomial,
    ),
}
_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(4)


class _IntegralTable(NamedTuple):
    """The integrals of 1 / V(s) and of (s - c) / V(s), in two rows, from c to each knot."""

    knots: Floats
    integrals: Floats


@dataclass(frozen=True)
class Criterion:
    """The function psi(y, r) of Delecroix and Hristache's equation (12).

    ``name`` says which kind it is:

    - a family's name: that family's log-likelihood, their (16);
    - "quasi": the quasi-likelihood of the variance function in ``functions``, their Proposition 2;
    - "custom": the user's own function and any derivatives, in ``functions``, their Theorem 3.

    ``center`` is the response's mean. Beyond ``low`` and ``high``, just inside the response's
    range, psi goes on as a parabola. So a fitted mean of 0 or 1, or the overshoot of a
    fourth-order kernel, has a finite cost.
    """

    name: str
    low: float
    high: float
    center: float
    alpha: float = 1.0
    functions: tuple[UserFunction, ...] = ()

    __getstate__ = without_caches

    def with_narrower_range(self, nobs: int) -> "Criterion":
        """Begin the parabola a further 0.5 / sqrt(n) of the way to the response's mean.

        A row's neighbours cannot show its mean to be any nearer to an extreme. One surprise among
        neighbours that agree then cannot steer the whole search.
        """
        if self.name == "custom":
            return self
        share = 0.5 / np.sqrt(nobs)
        low = float(self.low + (self.center - self.low) * share)
        if self.name != "binomial":
            return replace(self, low=low)
        high = float(self.high + (self.center - self.high) * share)
        return replace(self, low=low, high=high)

    def variance(self, r: Floats) -> Floats:
        """Return the variance function V(r), which is 1 for the user's own criterion."""
        r = np.clip(r, self.low, self.high)
        if self.name == "custom":
            return np.ones(len(r))
        if self.name == "quasi":
            (variance_function,) = self.functions
            return np.broadcast_to(variance_function(r), r.shape)
        return _FAMILIES[self.name].variance(r, self.alpha)

    def evaluate(self, y: Floats, r: Floats) -> CriterionValues:
        """Evaluate psi(y, r) and its derivatives.

        For a mean at a distance d beyond an end of the range, psi is its second-order expansion
        at that end: value + d * slope - d^2 * curvature / 2.
        """
        clipped = np.clip(r, self.low, self.high)
        if self.name == "custom":
            psi = self._evaluate_custom(y, clipped)
        else:
            psi = self._evaluate_likelihood(y, clipped)
        d = r - clipped
        if not d.any():
            return psi
        slope_lost = psi.curvature * d
        return CriterionValues(
            value=psi.value + d * (psi.slope - 0.5 * slope_lost),
            slope=psi.slope - slope_lost,
            curvature=psi.curvature,
        )

    def _evaluate_likelihood(self, y: Floats, r: Floats) -> CriterionValues:
        """Evaluate a likelihood or a quasi-likelihood. The slope of both is (y - r) / V(r)."""
        curvature = 1.0 / self.variance(r)
        if self.name == "quasi":
            value = self._quasi_loglike(y, r)
        else:
            value = _FAMILIES[self.name].loglike(y, r, self.alpha)
        return CriterionValues(value=value, slope=(y - r) * curvature, curvature=curvature)

    def _quasi_loglike(self, y: Floats, r: Floats) -> Floats:
        """Integrate (y - s) / V(s) from the centre c to r, with y - s as (y - c) - (s - c)."""
        table = self._integral_table
        below = np.searchsorted(table.knots, r, side="right") - 1
        remainders = self._integrate(table.knots[below], r)
        zeroth_moment, first_moment = table.integrals[:, below] + remainders
        return (y - self.center) * zeroth_moment - first_moment

    def _integrate(self, start: Floats, stop: Floats) -> Floats:
        """Integrate 1 / V(s) and (s - c) / V(s) over short intervals, by Gauss-Legendre."""
        half_length = 0.5 * (stop - start)
        integrals = np.zeros((2, len(start)))
        for node, weight in zip(_GAUSS_NODES, _GAUSS_WEIGHTS, strict=True):
            s = start + half_length * (1.0 + node)
            term = weight * half_length / self.variance(s)
            integrals[0] += term
            integrals[1] += term * (s - self.center)
        return integrals

    @cached_property
    def _integral_table(self) -> _IntegralTable:
        """Tabulate those integrals, more finely towards the ends, where V may vanish."""
        shares = np.append(np.geomspace(1.0, 1e-9, 400), 0.0)
        # Both sets of knots run outwards from the centre.
        lower_knots = self.low + (self.center - self.low) * shares
        upper_knots = self.high + (self.center - self.high) * shares
        lower = np.cumsum(self._integrate(lower_knots[:-1], lower_knots[1:]), axis=1)
        upper = np.cumsum(self._integrate(upper_knots[:-1], upper_knots[1:]), axis=1)
        return _IntegralTable(
            knots=np.append(lower_knots[:0:-1], upper_knots),
            integrals=np.hstack([lower[:, ::-1], np.zeros((2, 1)), upper]),
        )

    def _evaluate_custom(self, y: Floats, r: Floats) -> CriterionValues:
        """Evaluate the user's psi. Central differences supply any derivative that it lacks."""
        psi, *derivatives = self.functions
        value = psi(y, r)
        if len(derivatives) == 2:
            first, second = derivatives
            slope = first(y, r)
            curvature = -np.broadcast_to(second(y, r), y.shape)
        elif len(derivatives) == 1:
            (first,) = derivatives
            step = self._difference_step(r)
            slope = first(y, r)
            curvature = (first(y, r - step) - first(y, r + step)) / (2 * step)
        else:
            step = self._difference_step(r)
            above = psi(y, r + step)
            below = psi(y, r - step)
            slope = (above - below) / (2 * step)
            curvature = (2 * value - above - below) / step**2
        return CriterionValues(value, slope, curvature)

    def _difference_step(self, r: Floats) -> Floats:
        """Return a step that shrinks towards the ends, where a logarithm may have its pole."""
        margin = 1e-4 * min(self.center - self.low, self.high - self.center)
        distance_to_end = np.minimum(r - self.low, self.high - r) + margin
        return 1e-4 * np.minimum(distance_to_end, 1e4 * margin)

    def model_options(self) -> dict[str, object]:
        """Return the keywords of ``SingleIndexM`` that choose this criterion."""
        if self.name == "quasi":
            (variance_function,) = self.functions
            return {"variance": variance_function}
        if self.name == "custom":
            return {"criterion": self.functions}
        if self.name == "negative-binomial":
            return {"family": families.NegativeBinomial(alpha=self.alpha)}
        return {"family": self.name}

    def start_family(self) -> families.Family | None:
        """Return the family of the GLM that starts the search, or None for least squares."""
        if self.name in ("gaussian", "quasi", "custom"):
            return None
        if self.name == "binomial":
            return families.Binomial()
        return families.Poisson()


def read_criterion(
    family: str | families.Family,
    variance: Callable[[Floats], ArrayLike] | None,
    criterion: UserCriterion | None,
    endog: Columns,
) -> Criterion:
    """Check the choice of criterion, and the response against it."""
    y = endog.values[:, 0]
    name, alpha = _read_family(family)
    if sum([name != "gaussian", variance is not None, criterion is not None]) > 1:
        raise ValueError("Give only one of family=, variance= and criterion=.")
    if y.min() == y.max():
        raise ValueError(f"{endog.names[0]!r} is {y[0]:g} in every row, so nothing is explained.")

    functions: tuple[UserFunction, ...] = ()
    if criterion is not None:
        name = "custom"
        functions = _read_user_criterion(criterion)
    elif variance is not None:
        name = "quasi"
        functions = (UserFunction(variance, "variance"),)
    elif name == "quasi":
        functions = (UserFunction(cast(families.Family, family).variance, "variance"),)
    else:
        _check_support(name, endog)

    center = math.fsum(y) / len(y)  # Exact, so the same in any order.
    low = float(y.min() + (center - y.min()) / len(y))
    high = float(y.max() + (center - y.max()) / len(y))
    chosen = Criterion(name, low, high, center, alpha, functions)
    with np.errstate(all="ignore"):
        _check_user_functions(chosen, y)
    return chosen


def _read_family(family: str | families.Family) -> tuple[str, float]:
    """Return a family's name and its alpha. Any other statsmodels family is "quasi"."""
    if isinstance(family, type) and issubclass(family, families.Family):
        family = family()
    if isinstance(family, families.NegativeBinomial):
        return "negative-binomial", float(family.alpha)
    for name, candidate in _FAMILIES.items():
        is_named = isinstance(family, str) and _letters(family) == _letters(name)
        if is_named or isinstance(family, candidate.statsmodels_class):
            return name, 1.0
    if not isinstance(family, families.Family):
        check_choice("family", family, _FAMILIES)
    return "quasi", 1.0


def _letters(name: str) -> str:
    return "".join(filter(str.isalpha, name.lower()))


def _read_user_criterion(criterion: UserCriterion) -> tuple[UserFunction, ...]:
    if isinstance(criterion, tuple | list) and criterion:
        return tuple(UserFunction(function, "criterion") for function in criterion[:3])
    return (UserFunction(criterion, "criterion"),)


def _check_support(name: str, endog: Columns) -> None:
    y = endog.values[:, 0]
    outside = ~_FAMILIES[name].in_support(y)
    if outside.any():
        raise ValueError(
            f"With family={name!r}, {endog.names[0]!r} must be {_FAMILIES[name].support}, but is "
            f"{listing(y[outside], 3)} in {name_rows(endog.rows[outside])}. Correct the response, "
            "or choose another family."
        )


def _check_user_functions(criterion: Criterion, y: Floats) -> None:
    span = f"from {criterion.low:g} to {criterion.high:g}"
    if criterion.name == "quasi":
        variances = criterion.variance(criterion._integral_table.knots)
        if not (np.isfinite(variances) & (variances > 0)).all():
            raise ValueError(f"variance must be positive and finite for every mean {span}.")
    if criterion.name == "custom":
        psi = criterion.evaluate(y, np.linspace(criterion.low, criterion.high, len(y)))
        if np.shape(psi.value) != y.shape or not np.isfinite(psi).all():
            raise ValueError(f"criterion must give each row a finite value for means {span}.")
        if criterion.evaluate(y, y).value.sum() <= psi.value.sum():
            raise ValueError("criterion is maximised, so it must peak at r = y. Negate a loss.")
