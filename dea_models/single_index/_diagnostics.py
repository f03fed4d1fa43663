"""The warnings of a single-index fit, and the standard errors that it withholds."""

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from ..base._checks import listing
from ..base._typing import Floats, Mask
from ..base.exceptions import (
    BandwidthWarning,
    ConvergenceWarning,
    ExtrapolationWarning,
    InferenceWarning,
    LocalOptimumWarning,
    NormalizationWarning,
    SpecificationWarning,
)
from ._bandwidth import MAX_OVER_SPREAD, MIN_OVER_RULE_OF_THUMB, rule_of_thumb
from ._categories import UnidentifiedDummies, unidentified_dummies
from ._estimate import IndexEstimate
from ._fit import SingleIndexFit
from ._index import Index
from ._multistart import MAX_SEARCH_ROWS
from ._starts import PRINCIPAL_HESSIAN

# A ratio has no bounded 95% interval (Fieller's) unless its denominator has the first t-value,
# and it is imprecise below the second.
_BOUNDED_RATIO_TVALUE = 1.96
_PRECISE_RATIO_TVALUE = 3.0
# Standard errors between two starts that disagree, and between two steps that do.
_STARTS_DISAGREE = 2.0
_STEPS_DISAGREE = 3.0
# The weights are poor if they multiply the median standard error by more than this.
_MAX_ERROR_RATIO = 1.5
# On pure noise, the chi-squared for each parameter seldom reaches this.
_CHANCE_CHI2_PER_PARAM = 11.0
# For each regressor, a sandwich needs so many rows, and so many off each extreme of the response.
_ROWS_PER_REGRESSOR = 30
_EVENTS_PER_REGRESSOR = 5

Caution: TypeAlias = tuple[str, type[Warning]]


class Diagnosis(NamedTuple):
    """What to warn of, and which parameters get no standard error."""

    cautions: list[Caution]
    withheld: Mask


class _FirstStep(NamedTuple):
    """An efficient fit's unweighted estimates, and their robust standard errors."""

    params: Floats
    bse: Floats


def diagnose(fit: SingleIndexFit, estimate: IndexEstimate) -> Diagnosis:
    """Run every check on a fit."""
    dummies = unidentified_dummies(fit)
    return Diagnosis(_cautions(fit, estimate, dummies), withheld_params(fit, dummies))


def withheld_params(fit: SingleIndexFit, dummies: UnidentifiedDummies) -> Mask:
    """Mark the parameters that have no bounded interval."""
    if normalizer_may_be_zero(fit):
        return np.ones(len(fit.params), dtype=bool)
    return np.isin(fit.spec.observed.param_names, dummies.names)


def normalizer_may_be_zero(fit: SingleIndexFit) -> bool:
    """Tell whether the coefficients are ratios to one that may be zero."""
    return fit.spec.normalize is not None and _normalizer_tvalue(fit) < _BOUNDED_RATIO_TVALUE


def _normalizer_tvalue(fit: SingleIndexFit) -> float:
    """Return the normalising coefficient over its standard error, for an index of fixed spread.

    Rescaled to a spread of 1, that coefficient is 1 / s, where s is the present spread. By the
    delta method its t-value is 1 / se(log s).
    """
    index, coef = fit.spec.index, fit.optimum.coef
    log_spread_gradient = index.log_spread_gradient(coef) @ index.free_directions(coef)
    return float(1.0 / np.linalg.norm(log_spread_gradient @ fit.cov_root))


def _cautions(
    fit: SingleIndexFit, estimate: IndexEstimate, dummies: UnidentifiedDummies
) -> list[Caution]:
    cautions: list[Caution] = [(text, BandwidthWarning) for text in _bandwidth_messages(fit)]
    if not fit.converged:
        if fit.optimum.converged:
            cause = "the criterion is flat in some direction"
        else:
            cause = "raise maxiter"
        message = f"The fit did not converge ({cause}). The parameters shown are not estimates."
        return [(message, ConvergenceWarning), *cautions]

    first_step = _first_step(fit, estimate)
    cautions += [(text, NormalizationWarning) for text in _normalization_messages(fit, estimate)]
    cautions += [(text, InferenceWarning) for text in _small_sample_messages(fit, estimate)]
    cautions += [(text, InferenceWarning) for text in _poor_weights_messages(fit, first_step)]
    cautions += [(text, ExtrapolationWarning) for text in dummies.notes()]
    cautions += [(text, SpecificationWarning) for text in _specification_messages(fit, first_step)]
    cautions += [(text, LocalOptimumWarning) for text in _local_optimum_messages(fit, estimate)]
    return cautions


def _first_step(fit: SingleIndexFit, estimate: IndexEstimate) -> _FirstStep | None:
    if estimate.first_step is None:
        return None
    optimum = estimate.first_step.optimum
    sandwich = fit.spec.sandwich(optimum, estimate.first_step.objective, nonrobust=False)
    if sandwich is None:
        return None
    return _FirstStep(
        params=fit.spec.index.to_params(optimum.coef),
        bse=np.linalg.norm(sandwich.params_cov_root(fit.cov_choice), axis=1),
    )


def _bandwidth_messages(fit: SingleIndexFit) -> Iterator[str]:
    spec, optimum = fit.spec, fit.optimum
    if optimum.bound:
        if optimum.bound > 0:
            cause = "upper bound: the response hardly depends on the index"
        else:
            cause = "lower bound: the response may have almost no noise, or rows may nearly repeat"
        yield f"The bandwidth ran to its {cause}. Check, or set bandwidth=."
    if spec.has_given_bandwidth:
        scale = spec.index.spread(optimum.coef) * spec.kernel.equivalent_bandwidth
        reference = rule_of_thumb(spec.observed.nobs)
        if not MIN_OVER_RULE_OF_THUMB * reference < optimum.bandwidth / scale < MAX_OVER_SPREAD:
            yield (
                "The bandwidth does not suit the index, which calls for about "
                f"{scale * reference:.2g}."
            )


def _chi2_against_constant(estimate: IndexEstimate, index: Index) -> float:
    """Return twice the criterion's gain over a constant mean, in units of the dispersion."""
    objective, optimum = estimate.objective, estimate.optimum
    y, w = objective.y, objective.criterion_weights
    constant = objective.criterion.evaluate(y, np.full(len(y), np.average(y, weights=w)))
    fitted = objective.psi(index.values(optimum.coef) / optimum.bandwidth)
    # One fitted mean near 0 or 1 can inflate the fit's dispersion, but not the constant's.
    dispersion = min(objective.dispersion(fitted), objective.dispersion(constant))
    return float(2 * (optimum.value - w @ constant.value) / dispersion)


def _normalization_messages(fit: SingleIndexFit, estimate: IndexEstimate) -> Iterator[str]:
    chi2 = _chi2_against_constant(estimate, fit.spec.index)
    fits_by_chance = chi2 < _CHANCE_CHI2_PER_PARAM * len(fit.params)
    if fits_by_chance:
        yield (
            "The index fits the response no better than a search finds by chance. Its coefficients "
            "may all be zero, and then their ratios and intervals mean nothing."
        )
    name = fit.spec.normalize
    if name is None:
        return
    tvalue = _normalizer_tvalue(fit)
    if tvalue < _BOUNDED_RATIO_TVALUE:
        consequence = "and have no standard errors or intervals"
    elif tvalue < _PRECISE_RATIO_TVALUE and not fits_by_chance:
        consequence = "and are imprecise"
    else:
        return
    yield (
        f"The coefficient of {name!r}, which is fixed at 1, is only {tvalue:.1f} "
        f"standard errors from zero, so the others are ratios to a number near zero {consequence}. "
        "Name a regressor with a clearer effect in normalize=. Effects and predictions do not "
        "depend on that choice."
    )


def _small_sample_messages(fit: SingleIndexFit, estimate: IndexEstimate) -> Iterator[str]:
    y = estimate.objective.y[estimate.in_second_step]
    n_regressors = len(fit.params) + 1
    n_events = min(np.count_nonzero(y != y.min()), np.count_nonzero(y != y.max()))
    if len(y) < _ROWS_PER_REGRESSOR * n_regressors:
        too_few = f"{len(y)} rows"
    elif n_events < _EVENTS_PER_REGRESSOR * n_regressors:
        too_few = f"{n_events} events"
    else:
        return
    yield (
        f"With {too_few} for {n_regressors} coefficients and an unknown link, the standard errors "
        "may be far too small. Compare them with bootstrap(), or fit a GLM."
    )


def _poor_weights_messages(fit: SingleIndexFit, first_step: _FirstStep | None) -> Iterator[str]:
    if first_step is not None and np.median(fit.bse / first_step.bse) > _MAX_ERROR_RATIO:
        yield (
            "The efficient fit is less precise than the plain one, so its estimated variances "
            "are poor weights. Fit with efficient=None."
        )


def _specification_messages(fit: SingleIndexFit, first_step: _FirstStep | None) -> Iterator[str]:
    if first_step is None:
        return
    gaps = abs(fit.params - first_step.params) / np.hypot(first_step.bse, fit.bse)
    if gaps.max() > _STEPS_DISAGREE:
        name = fit.spec.observed.param_names[gaps.argmax()]
        yield (
            f"The efficient and the plain estimates of {name!r} differ by {gaps.max():.1f} "
            "standard errors. If the mean depended on one index they would agree. So each is only "
            "an approximation, which depends on how it weights the rows. Add terms, or transform "
            "the variables."
        )


def _local_optimum_messages(fit: SingleIndexFit, estimate: IndexEstimate) -> Iterator[str]:
    # The starts were compared in the first step, and on a sample of a large table.
    n_first_step = estimate.n_first_step if estimate.n_first_step else fit.spec.observed.nobs
    n_searched = min(n_first_step, MAX_SEARCH_ROWS)
    tolerance = _STARTS_DISAGREE * fit.bse * np.sqrt(estimate.in_second_step.sum() / n_searched)
    ends = {name: fit.spec.index.to_params(end.coef) for name, end in estimate.starts.items()}
    best = next(iter(ends))
    # The principal Hessian is expected to go astray unless the link is symmetric.
    disagreeing = [
        name
        for name, params in ends.items()
        if name != PRINCIPAL_HESSIAN and (abs(params - ends[best]) > tolerance).any()
    ]
    if disagreeing:
        yield (
            f"The starts disagree: {listing(disagreeing)} ended at a lower peak than {best!r}, "
            "which is reported. A higher one may exist. See results.starts, and try start_params."
        )
