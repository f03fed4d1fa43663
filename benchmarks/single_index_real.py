"""The single-index fit on real data: its predictions, its peak, and its blindness to order."""

import numpy as np
import statsmodels.api as sm

import dea_models as dm

from ._single_index_designs import REAL, real_data
from ._study import header, repeat, row

GLM_FAMILIES = {
    "gaussian": sm.families.Gaussian(),
    "binomial": sm.families.Binomial(),
    "poisson": sm.families.Poisson(),
}
STARTS, SPLITS = 20, 3


def _deviances(name, seed):
    """Return the five-fold deviance of the single index, and of the GLM."""
    y, x, family = real_data(name)
    y, x = y.to_numpy(), x.to_numpy()
    folds, means = np.random.default_rng(seed).permutation(len(y)) % 5, np.empty((2, len(y)))
    design = sm.add_constant(x)
    for fold in range(5):
        held = folds == fold
        means[0, held] = dm.SingleIndexM(y[~held], x[~held], family).fit().predict(x[held])
        glm = sm.GLM(y[~held], design[~held], GLM_FAMILIES[family]).fit()
        means[1, held] = glm.predict(design[held])
    return [GLM_FAMILIES[family].deviance(y, each) for each in means]


def _other_fits(name, _):
    """Return the best random start's gain, and the largest move that reordering causes.

    The gain is a chi-squared: twice the criterion's, over the dispersion, on the rows that neither
    fit trims. The move is in standard errors.
    """
    (y, x, family), rng = real_data(name), np.random.default_rng(0)
    model = dm.SingleIndexM(y, x, family)
    fit = model.fit()
    rows, gains = model.loglikeobs(fit.params), []
    dispersion = (fit.resid**2 / GLM_FAMILIES[family].variance(fit.fittedvalues)).mean()
    for _ in range(STARTS):
        start = rng.standard_normal(x.shape[1]) / x.std().to_numpy()
        other = model.fit(start_params=start[:-1] / start[-1])
        common = ~fit.trimmed & ~other.trimmed
        gains.append(2 * (model.loglikeobs(other.params) - rows)[common].sum() / dispersion)
    order = rng.permutation(len(y))
    shuffled = x.iloc[order, rng.permutation(x.shape[1])]
    again = dm.SingleIndexM(y.iloc[order], shuffled, family, normalize=model.normalize).fit()
    return max(gains), (abs(again.params - fit.params) / fit.bse).max(skipna=False)


def main():
    header("Data", "Rows", "Regressors", "Family", "Loss over the GLM's", "Best gain", "Move")
    for name in REAL:
        ours, glm = np.sum(repeat(_deviances, SPLITS, name), axis=0)
        (_, x, family), ((gain, move),) = real_data(name), repeat(_other_fits, 1, name)
        row(name, *x.shape, family, f"{ours / glm:.3f}", f"{gain:.1f}", f"{move:.0e}")


if __name__ == "__main__":
    main()
