"""Bias and coverage of the two-stage slope, and recovery of known coefficients, by simulation."""

from itertools import product

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy import stats

import dea_models as dm

from ._study import header, repeat, row, samples_option

SLOPE, NREP = 0.5, 1000
INTERVALS = ["percentile", "basic", "normal", "bca"]
QUIET = {"n_jobs": 1, "progress": False}


def simulate(nobs, width, seed):
    """Follow Simar and Wilson: d = 0.5 + 0.5 z + e >= 1, and outputs sum to sum(x^0.75) / d."""
    rng = np.random.default_rng(seed)
    z, x = rng.normal(2, 2, nobs), rng.uniform(6, 16, (nobs, width))
    mean = 0.5 + SLOPE * z
    distances = stats.truncnorm.rvs(1 - mean, np.inf, mean, random_state=rng)
    shares = rng.dirichlet(np.ones(width), nobs)
    return x, shares * ((x**0.75).sum(axis=1) / distances)[:, None], z, distances


def _line(results, *bounds):
    """Return the slope, then whether each interval covers it."""
    covered = [low <= SLOPE <= high for low, high in (b[1] for b in bounds)]
    return [results.params[1], *covered, *[np.nan] * (len(INTERVALS) - len(covered))]


def _bootstrapped(boot):
    return _line(boot, *(boot.conf_int(method=method) for method in INTERVALS))


def _one_sample(nobs, width, seed):
    x, y, z, distances = simulate(nobs, width, seed)
    model, design = dm.TwoStageDEA(inputs=x, outputs=y, environment=z), sm.add_constant(z)
    scores = model.frontier.fit(n_jobs=1).scores

    def truncated(response, scheme):
        fit = dm.TruncatedNormalModel(response, design).fit()
        return _bootstrapped(fit.bootstrap(NREP, seed, scheme=scheme, **QUIET))

    def naive(fit):
        return _line(fit, fit.conf_int())

    methods = {
        "true scores": lambda: truncated(distances, "truncated"),
        "algorithm 2": lambda: _bootstrapped(model.fit(2, NREP, rng=seed, **QUIET)),
        "algorithm 1": lambda: truncated(scores, "truncated"),
        "censored scheme": lambda: truncated(scores, "censored"),
        "Tobit": lambda: naive(dm.TobitModel(scores, design, left=1).fit()),
        "least squares": lambda: naive(sm.OLS(scores, design).fit()),
    }
    found = {}
    for name, method in methods.items():
        try:
            found[name] = method()
        except ValueError:  # No estimate.
            found[name] = [np.nan] * (1 + len(INTERVALS))
    return found


def _recovery(kind, seed):
    """Return the errors of 12 coefficients and sigma, and their standard errors."""
    rng = np.random.default_rng(seed)
    exog = sm.add_constant(rng.uniform(-1, 1, (1203, 11)))
    coef = np.append(1.3 if kind == "output" else 0.3, np.linspace(-0.3, 0.3, 11))
    latent = rng.normal(exog @ coef, 0.5)
    if kind == "output":
        models = (
            dm.TruncatedNormalModel(latent.clip(1), exog),
            dm.TobitModel(latent.clip(1), exog, left=1),
        )
    else:
        models = [
            dm.LogTobitModel(np.exp(-latent.clip(0)), exog, name)
            for name in ("conditional", "censored")
        ]
    return [
        (fit.params - np.append(coef, 0.5), fit.bse) for fit in (model.fit() for model in models)
    ]


def main():
    samples = samples_option(__doc__, 1000)
    header("Scores", "Likelihood", "Largest bias", "Root mean squared error", "Coverage")
    for kind in ("output", "input"):
        found = np.array(repeat(_recovery, samples, kind)).transpose(1, 2, 0, 3)
        for name, (errors, bse) in zip(("truncated", "censored"), found, strict=True):
            sizes = abs(errors.mean(axis=0)).max(), np.sqrt((errors**2).mean())
            row(
                kind,
                name,
                *(f"{size:.3f}" for size in sizes),
                f"{100 * (abs(errors) < 1.959964 * bse).mean():.1f}",
            )
    header("Inputs and outputs", "Units", "Method", "Bias", *INTERVALS, "No estimate")
    for width, nobs in product((1, 2, 3), (100, 400, 1600)):
        found = repeat(_one_sample, samples if nobs < 1000 else samples // 2, nobs, width)
        for name in found[0]:
            table = pd.DataFrame([sample[name] for sample in found], dtype=float)
            slope, *shares = table.mean()
            coverage = ["" if np.isnan(share) else f"{100 * share:.1f}" for share in shares]
            row(
                f"{width} + {width}",
                nobs,
                name,
                f"{slope - SLOPE:+.3f}",
                *coverage,
                table[0].isna().sum(),
            )


if __name__ == "__main__":
    main()
