"""Test error of the sub-regression estimators, on simulated samples."""

from itertools import product

import numpy as np
from sklearn.linear_model import LassoCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import dea_models as dm

from ._study import header, repeat, row, samples_option

METHODS = ["marginal", "plugin", "ml"]
SIGMA = 3


def _model(data, structure):
    return dm.ConstrainedSubRegression(data["y"], data.drop(columns="y"), structure)


def _test_errors(nobs, rsquared, seed):
    """Return each method's mean squared error on 2,000 new rows, over the noise's variance."""
    data = dm.datasets.simulate_subregressions(
        nobs + 2000, rsquared=rsquared, sigma=SIGMA, rng=seed
    )
    train, test = data[:nobs], data[nobs:]
    least_squares = _model(train, []).fit()
    lasso = make_pipeline(StandardScaler(), LassoCV(cv=10)).fit(train.drop(columns="y"), train["y"])
    model = _model(train, data.attrs["structure"])
    fits = [least_squares, lasso, *(model.fit(method) for method in METHODS)]
    test_x = test.drop(columns="y")
    return [((test["y"] - fit.predict(test_x)) ** 2).mean() / SIGMA**2 for fit in fits]


def main():
    samples = samples_option(__doc__, 200)
    header("Rows", "R-squared", "Least squares", "Lasso", *METHODS)
    for nobs, rsquared in product((30, 60, 200), (0.5, 0.9, 0.99)):
        errors = np.mean(repeat(_test_errors, samples, nobs, rsquared), axis=0)
        row(nobs, rsquared, *(f"**{e:.2f}**" if e == errors.min() else f"{e:.2f}" for e in errors))


if __name__ == "__main__":
    main()
