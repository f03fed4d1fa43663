"""Fits on other rows: bootstrap replicates, and the folds of a comparison of methods."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..base._typing import Floats, Ints, Seed
from ..resampling._runner import read_seed
from ._estimation import ConstrainedEstimator
from ._likelihood import concentrated_loglike
from ._options import FitOptions
from ._system import Coefficients, SubRegressionSystem


@dataclass(frozen=True)
class ConstrainedReplicate:
    """Repeats a fit with each row taken a given number of times."""

    fit_options: FitOptions
    system: SubRegressionSystem
    rows: Floats
    centers: Floats

    def __call__(self, counts: Floats) -> Floats | str:
        """Return the parameters, or why there are none."""
        rows = np.repeat(self.rows, counts.astype(np.intp), axis=0)
        if not self.fit_options.is_identified(self.system, rows):
            return "not identified"
        fit = self.fit_options.fit(self.system, rows, self.centers)
        if not fit.estimate.converged:
            return "not converged"
        return fit.estimator.params(fit.estimate.coefficients, self.centers)


def draw_folds(clusters: Ints, n_folds: int, rng: Seed) -> list[Ints]:
    """Deal whole clusters into folds at random, and return the rows of each that is not empty."""
    shuffled = np.random.default_rng(read_seed(rng)).permutation(clusters.max() + 1)
    fold_of_row = shuffled[clusters] % n_folds
    return [np.flatnonzero(fold_of_row == fold) for fold in np.unique(fold_of_row)]


def compare_methods(
    fit_options: FitOptions,
    system: SubRegressionSystem,
    rows: Floats,
    centers: Floats,
    folds: list[Ints],
) -> pd.DataFrame:
    """Fit each method on all the rows for its BIC, and without each fold for its test error."""
    untuned = replace(fit_options, start=None, penalties=(None, None))
    n_covariates = system.n_coef - 1
    empty_system = SubRegressionSystem.from_adjacency(
        np.zeros((n_covariates, n_covariates), dtype=bool)
    )
    least_squares_b = ConstrainedEstimator(system, rows).least_squares_b

    table = {}
    for method in ("complete", "marginal", "plugin", "ml"):
        if method == "complete":  # The marginal fit of a model in which every covariate is free.
            method_options = replace(untuned, method="marginal", marginal=None)
            method_system = empty_system
        else:
            method_options = replace(untuned, method=method)
            method_system = system

        coefficients = _fit_if_possible(method_options, method_system, rows, centers)
        cv_mse, n_failed = _cross_validate(method_options, method_system, rows, centers, folds)
        if coefficients is None:
            n_params = llf = np.nan
            n_failed += 1
        else:
            # Every likelihood includes the sub-regressions, so that they can be compared.
            b = least_squares_b if method == "complete" else coefficients.b
            residuals = system.residuals(rows, method_system.main_coef(coefficients), b)
            llf = concentrated_loglike((residuals**2).mean(axis=0), len(rows))
            n_params = float(system.count_params(coefficients))
        table[method] = {
            "n_params": n_params,
            "llf": llf,
            "bic": n_params * np.log(len(rows)) - 2 * llf,
            "cv_mse": cv_mse,
            "n_failed": n_failed,
        }
    return pd.DataFrame.from_dict(table, orient="index")


def _cross_validate(
    fit_options: FitOptions,
    system: SubRegressionSystem,
    rows: Floats,
    centers: Floats,
    folds: list[Ints],
) -> tuple[float, int]:
    """Return the mean squared error on held-out rows, and the number of folds with no estimate."""
    sum_of_squares = 0.0
    n_failed = 0
    for fold in folds:
        coefficients = _fit_if_possible(fit_options, system, np.delete(rows, fold, axis=0), centers)
        if coefficients is None:
            n_failed += 1
            continue
        errors = rows[fold, -1] - rows[fold, :-1] @ system.main_coef(coefficients)
        sum_of_squares += (errors**2).sum()
    if n_failed:
        return np.nan, n_failed
    return sum_of_squares / len(rows), 0


def _fit_if_possible(
    fit_options: FitOptions, system: SubRegressionSystem, rows: Floats, centers: Floats
) -> Coefficients | None:
    if not fit_options.is_identified(system, rows):
        return None
    estimate = fit_options.fit(system, rows, centers).estimate
    return estimate.coefficients if estimate.converged else None
