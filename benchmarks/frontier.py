"""Coverage of score and Malmquist intervals, and the scale test's size and power, by simulation."""

from itertools import product

import numpy as np

import dea_models as dm

from ._study import header, repeat, row, samples_option

QUIET = {"n_jobs": 1, "progress": False}
METHODS = {
    "smoothed": {},
    "smoothed, `cv`": {"bandwidth": "cv"},
    "subsampling": {"method": "subsampling"},
}


def _score_intervals(nobs, width, seed):
    data = dm.datasets.simulate_frontier(nobs, n_inputs=width, n_outputs=width, rng=seed)
    results = dm.DEA(inputs=data.filter(regex="^x"), outputs=data.filter(regex="^y")).fit(n_jobs=1)
    truth, found = data["true_score"], []
    for options in METHODS.values():
        table = results.bootstrap(400, seed, **QUIET, **options).to_frame()
        errors = [(table[name] / truth - 1).mean() for name in ("score", "score_corrected")]
        found.append([truth.between(table["lower"], table["upper"]).mean(), *errors])
    return found


FRONTIERS = {
    "$x$": lambda x: x,
    "$x^{0.9}$": lambda x: x**0.9,
    "$x^{0.8}$": lambda x: x**0.8,
    "$(x - 8)^{0.8}$": lambda x: (x - 8) ** 0.8,
}


def _rejections(nobs, frontier, seed):
    rng = np.random.default_rng(seed)
    x = rng.uniform(10, 100, nobs)
    y = FRONTIERS[frontier](x) * np.exp(-abs(rng.normal(0, 0.4, nobs)))
    results = dm.ScaleEfficiency(inputs=x, outputs=y).fit(n_jobs=1)
    return [results.test(null, 199, seed, **QUIET).pvalue <= 0.05 for null in ("crs", "nirs")]


def _malmquist_intervals(nobs, seed):
    """Simulate a Cobb-Douglas frontier that rises by 5%, with persistent inefficiency."""
    rng = np.random.default_rng(seed)
    x = rng.uniform(10, 100, (nobs, 2)) * rng.lognormal(0, 0.1, (2, nobs, 2))
    gaps = abs(0.4 * rng.multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]], nobs).T)
    y = np.sqrt(x.prod(axis=2)) * np.exp(-gaps) * [[1], [1.05]]
    keys = {"unit": np.tile(np.arange(nobs), 2), "time": np.repeat([0, 1], nobs)}
    results = dm.Malmquist(inputs=x.reshape(-1, 2), outputs=y.ravel(), **keys).fit(n_jobs=1)
    boot, catching_up = results.bootstrap(400, seed, **QUIET), np.exp(gaps[0] - gaps[1])
    truths = {
        "index": 1.05 * catching_up,
        "efficiency_change": catching_up,
        "technical_change": 1.05,
    }
    bounds = {name: boot.conf_int(which=name).T for name in truths}
    return [
        ((bounds[name][0] <= truth) & (truth <= bounds[name][1])).mean()
        for name, truth in truths.items()
    ]


def percent(values):
    return (f"{100 * value:.1f}" for value in values)


def main():
    samples = samples_option(__doc__, 500)
    header(
        "Inputs and outputs",
        "Units",
        "Method",
        "Coverage",
        "Error of the score",
        "Of the corrected one",
    )
    for width, nobs in product((1, 2), (50, 200)):
        found = np.mean(repeat(_score_intervals, samples, nobs, width), axis=0)
        for method, figures in zip(METHODS, found, strict=True):
            row(f"{width} + {width}", nobs, method, *percent(figures))
    header("Frontier", "Units", "CRS rejected", "NIRS rejected")
    for frontier, nobs in product(FRONTIERS, (50, 200)):
        row(frontier, nobs, *percent(np.mean(repeat(_rejections, samples, nobs, frontier), axis=0)))
    header("Units", "Index", "Efficiency change", "Technical change")
    for nobs in (50, 200):
        row(nobs, *percent(np.mean(repeat(_malmquist_intervals, samples, nobs), axis=0)))


if __name__ == "__main__":
    main()
