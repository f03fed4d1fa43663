"""scikit-learn's own checks."""

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.utils.estimator_checks import (
    check_dataframe_column_names_consistency,
    check_estimator,
    estimator_checks_generator,
)

from dea_models.sklearn import SingleIndexRegressor, SubRegressionRegressor, TobitRegressor

# The checks' tables are often tiny, exactly fitted or noise, of which the estimators rightly warn.
pytestmark = [
    pytest.mark.filterwarnings(f"ignore::dea_models.{name}Warning")
    for name in ("Normalization", "LocalOptimum", "Bandwidth", "Convergence", "Inference")
]

ESTIMATORS = [SubRegressionRegressor(), TobitRegressor(), SingleIndexRegressor()]
each_estimator = pytest.mark.parametrize("estimator", ESTIMATORS, ids=lambda e: type(e).__name__)


@each_estimator
def test_check_estimator(estimator):
    outcomes = check_estimator(estimator, on_skip=None)
    assert sum(outcome["status"] == "passed" for outcome in outcomes) >= 40


@each_estimator
def test_the_checks_that_reach_a_fallback_pass_with_the_model_too(estimator, monkeypatch):
    cls = type(estimator)
    fit = cls.fit
    refitted = []

    def fit_on_more_rows(self, X, y, **weights):
        """If the fit falls back, fit four copies of the table, with noise."""
        if fit(self, X, y, **weights).fallback_ is None:
            return self
        rng = np.random.default_rng(0)
        x = np.tile(np.asarray(X), (4, 1))
        y = np.tile(np.asarray(y), 4)
        weights = {name: np.tile(np.asarray(values), 4) for name, values in weights.items()}
        fit(self, x + rng.uniform(size=x.shape), y + rng.uniform(size=len(y)), **weights)
        refitted.append(self.fallback_ is None)
        return self

    checks = [check for _, check in estimator_checks_generator(estimator)]
    monkeypatch.setattr(cls, "fit", fit_on_more_rows)
    # The first reads the signature of fit. Noise would undo the second, which compares a weight
    # with repeated rows: test_estimators.py does that for the Tobit. The third is opt-in.
    left_out = ("check_fit_score_takes_y", "check_sample_weight_equivalence", "check_array_api")
    for check in checks:
        if not check.func.__name__.startswith(left_out):
            check(clone(estimator))
    assert refitted
    assert all(refitted)


@each_estimator
def test_column_names_are_checked(estimator):
    check_dataframe_column_names_consistency(type(estimator).__name__, estimator)
