"""The single-index fit on real data: its predictions, its maximum, and the order of its rows."""

import numpy as np
import statsmodels.api as sm

import dea_models as dm

from ._single_index_designs import REAL, real_data, real_regressors
from ._study import header, repeat, row

GLM_FAMILIES = {
    "gaussian": sm.families.Gaussian(),
    "binomial": sm.families.Binomial(),
    "poisson": sm.families.Poisson(),
}
STARTS = 20
SPLITS = 3
FOLDS = 5


def _deviances(name, seed):
    """Return the five-fold deviance of the single index, and of the GLM."""
    y, x = (part.to_numpy() for part in real_data(name))
    family = REAL[name].family
    glm_family = GLM_FAMILIES[family]
    folds = np.random.default_rng(seed).permutation(len(y)) % FOLDS
    design = sm.add_constant(x)
    index_means = np.empty(len(y))
    glm_means = np.empty(len(y))
    for fold in range(FOLDS):
        held_out = folds == fold
        single_index = dm.SingleIndexM(y[~held_out], x[~held_out], family).fit()
        index_means[held_out] = single_index.predict(x[held_out])
        glm = sm.GLM(y[~held_out], design[~held_out], glm_family).fit()
        glm_means[held_out] = glm.predict(design[held_out])
    return glm_family.deviance(y, index_means), glm_family.deviance(y, glm_means)


def _other_fits(name, seed):
    """Return the best random start's gain, and the largest move that reordering causes.

    The gain is a chi-squared: twice the criterion's, over the dispersion, on the rows that neither
    fit trims. The move is in standard errors.
    """
    y, x = real_data(name)
    family = REAL[name].family
    rng = np.random.default_rng(seed)
    model = dm.SingleIndexM(y, x, family)
    fit = model.fit()
    criteria = model.loglikeobs(fit.params)
    dispersion = (fit.resid**2 / GLM_FAMILIES[family].variance(fit.fittedvalues)).mean()
    gains = []
    for _ in range(STARTS):
        start = rng.standard_normal(x.shape[1]) / x.std().to_numpy()
        other = model.fit(start_params=start[:-1] / start[-1])
        common = ~fit.trimmed & ~other.trimmed
        row_gains = model.loglikeobs(other.params) - criteria
        gains.append(2 * row_gains[common].sum() / dispersion)
    order = rng.permutation(len(y))
    shuffled = x.iloc[order, rng.permutation(x.shape[1])]
    reordered = dm.SingleIndexM(y.iloc[order], shuffled, family, normalize=model.normalize).fit()
    return max(gains), (abs(reordered.params - fit.params) / fit.bse).max(skipna=False)


def main():
    header("Data", "Rows", "Regressors", "Family", "Loss over the GLM's", "Best gain", "Move")
    for name in REAL:
        index_deviance, glm_deviance = np.sum(repeat(_deviances, SPLITS, name), axis=0)
        ((gain, move),) = repeat(_other_fits, 1, name)
        nobs, n_regressors = real_regressors(name).shape
        loss = f"{index_deviance / glm_deviance:.3f}"
        row(name, nobs, n_regressors, REAL[name].family, loss, f"{gain:.1f}", f"{move:.0e}")


if __name__ == "__main__":
    main()
