"""Coverage and efficiency of the single-index estimators, on simulated samples."""

from itertools import product

import numpy as np

import dea_models as dm

from ._study import figures, header, repeat, row, samples_option

COEF = np.array([0.5, -1.0, 0.25, 1.0])
FORMULA = "y ~ x1 + x2 + x3 + x4"


def efficiency_bound(nobs, variance, strength):
    """Return the standard deviations at the bound of Delecroix and Hristache's equation (34).

    It is the inverse of E[g'^2 (x - m)(x - m)' / Omega], where Omega is the response's variance
    and m is the mean of x given the index, weighted by 1 / Omega. For normal x and these
    variances, m has a closed form.
    """
    population = dm.datasets.simulate_single_index(
        2 * 10**6, variance=variance, strength=strength, rng=10**6
    )
    x = population.filter(like="x").to_numpy()
    omega = population["true_variance"].to_numpy()
    t = x @ COEF
    link_slope = np.cos(t) + 0.5
    deviations = x - np.outer(t, COEF) / (COEF @ COEF)
    if variance == "general":  # The weights shift the mean of a normal x.
        deviations -= np.array([0.0, -1.0, 0.0, -1.0]) * strength / 2**0.5
    deviations = deviations[:, :-1]
    information = (deviations.T * link_slope**2 / omega) @ deviations / len(x)
    return np.sqrt(np.diag(np.linalg.inv(information)) / nobs)


def _one_sample(design, efficient, seed):
    data = dm.datasets.simulate_single_index(**design, rng=seed)
    model = dm.SingleIndexM.from_formula(FORMULA, data, family=design.get("family", "gaussian"))
    results = model.fit(efficient)
    return results.params, results.bse


def _simulate(design, efficient, samples):
    """Return the estimates and their standard errors, with a row for each sample."""
    params, bse = zip(*repeat(_one_sample, samples, design, efficient), strict=True)
    return np.array(params), np.array(bse)


def _coverage(params, bse):
    """Return the percentages of 95% intervals that cover. A failed fit counts as a miss."""
    return 100 * (abs(params - COEF[:-1]) <= 1.959964 * bse).mean(axis=0)


def coverage(samples):
    header("Response", "Coverage of the three coefficients", "Not converged")
    for family in ("gaussian", "binomial", "poisson"):
        params, bse = _simulate({"nobs": 1000, "family": family}, None, samples)
        n_failed = np.isnan(bse).any(axis=1).sum()
        row(family, figures(_coverage(params, bse)), n_failed)


def efficiency(samples):
    header(
        "Variance depends on",
        "Strength",
        "`efficient`",
        "Standard deviation over the bound",
        "Coverage",
    )
    for strength, variance in product((1.0, 1.5), ("index", "general")):
        design = {"nobs": 4000, "variance": variance, "strength": strength}
        bound = efficiency_bound(**design)
        label = "the index" if variance == "index" else "another direction"
        for efficient in (None, variance):
            params, bse = _simulate(design, efficient, samples)
            ratios = params.std(axis=0, ddof=1) / bound
            row(label, strength, efficient, figures(ratios, ".2f"), figures(_coverage(params, bse)))


def main():
    samples = samples_option(__doc__, 500)
    coverage(samples)
    efficiency(samples)


if __name__ == "__main__":
    main()
