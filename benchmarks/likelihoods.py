"""Recovery of known coefficients by the truncated and censored likelihoods, by simulation."""

import numpy as np
import statsmodels.api as sm

import dea_models as dm

from ._study import header, repeat, row, samples_option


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


if __name__ == "__main__":
    main()
