"""Coverage of the single index's effects, link and predictions, under every normalisation."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy.special import expit

import dea_models as dm

from ._single_index_designs import (
    LINKS,
    REAL,
    REAL_REGRESSORS,
    coefficients,
    print_tables,
    real_data,
    real_regressors,
)
from ._study import figures, header, repeat, row

# The response's mean, as a function of a standardised index.
MEANS = {
    "linear": LINKS["linear"],
    "sine": LINKS["sine"],
    "square": LINKS["symmetric"],
    "logit": lambda t: expit(2**0.5 * t),
    "levelling": lambda t: 0.15 + 0.7 * expit(2.5 * t),
    "exponential": lambda t: np.exp(0.5 + 0.35 * t),
    "visits": lambda t: np.exp(1.7 + 0.3 * t),
}
CLUSTER_SIZE = 25
# So many samples of each design are fitted under every normalisation.
INVARIANCE_SAMPLES = 2


@dataclass(frozen=True)
class Design:
    """Standard normal regressors with the coefficients ``coef``, or those of a real table."""

    family: str
    link: str
    table: str | None = None
    nobs: int = 500
    coef: tuple[float, ...] = (0.5, -1.0, 0.25, 1.0)
    clustered: bool = False

    @property
    def regressors_label(self):
        """The first cell of the design's row."""
        label = self.table or f"normal, {self.nobs} rows"
        if self.clustered:
            label += f" in {self.nobs // CLUSTER_SIZE} clusters"
        return label

    @property
    def response_label(self):
        """The second cell."""
        return f"{self.family}, {self.link}"

    def regressors(self, rng):
        """Draw the regressors. Half the variance of clustered ones lies between clusters."""
        if self.table:
            return real_regressors(self.table)
        x = rng.standard_normal((self.nobs, len(self.coef)))
        if self.clustered:
            x = (x + _cluster_effects(rng, x.shape)) / 2**0.5
        return pd.DataFrame(x, columns=list("abcd")[: len(self.coef)])

    def index(self, x):
        """Return the true index, with a mean of 0 and a variance of 1 in the population."""
        center, coef = _true_index(self)
        return (np.asarray(x) - center) @ coef

    def mean(self, x):
        """Return the response's true mean."""
        return MEANS[self.link](self.index(x))

    def draw(self, rng):
        """Return the response and the regressors."""
        x = self.regressors(rng)
        mean = self.mean(x)
        if self.family == "binomial":
            y = rng.binomial(1, mean)
        elif self.link == "visits":  # About as overdispersed as the real visits.
            y = rng.poisson(mean * rng.exponential(size=len(x)))
        elif self.family == "poisson":
            y = rng.poisson(mean)
        elif self.clustered:
            y = rng.normal(mean) + _cluster_effects(rng, mean.shape)
        else:
            y = rng.normal(mean, 2**0.5)
        return pd.Series(y, x.index), x

    def fit(self, y, x, normalize):
        """Fit with the defaults, and with clusters if there are any."""
        model = dm.SingleIndexM(y, x, self.family, normalize=normalize)
        if not self.clustered:
            return model.fit()
        groups = np.arange(len(y)) // CLUSTER_SIZE
        return model.fit(cov_type="cluster", cov_kwds={"groups": groups})


def _cluster_effects(rng, shape):
    draws = rng.standard_normal((shape[0] // CLUSTER_SIZE, *shape[1:]))
    return np.repeat(draws, CLUSTER_SIZE, axis=0)


@cache
def _true_index(design):
    """Return the regressors' means, and the coefficients of an index with a variance of 1."""
    if design.table is None:
        return 0.0, np.array(design.coef) / np.linalg.norm(design.coef)
    y, x = real_data(design.table)
    if design.link == "visits":  # The real response's coefficients, of which age's is weak.
        coef = sm.GLM(y, sm.add_constant(x), sm.families.Poisson()).fit().params.to_numpy()[1:]
    else:
        coef = coefficients(x.shape[1]) / x.std().to_numpy()
    return x.mean().to_numpy(), coef / (x @ coef).std()


def _on_real_regressors(name):
    family = REAL[name].family
    return Design(family, "logit" if family == "binomial" else "linear", name)


IRRELEVANT = Design("binomial", "logit", nobs=800, coef=(1.0, -1.0, 0.0))
VISITS = Design("poisson", "visits", "NMES1988")
DESIGNS = [
    IRRELEVANT,
    Design("binomial", "levelling", nobs=872),
    Design("gaussian", "linear"),
    Design("gaussian", "sine"),
    Design("gaussian", "square"),
    Design("poisson", "exponential"),
    Design("gaussian", "linear", clustered=True),
    VISITS,
    Design("binomial", "levelling", "SwissLabor"),
    *(_on_real_regressors(name) for name in REAL_REGRESSORS),
]


def _true_effects(design, x):
    """Return the derivatives of the true mean, averaged over the rows ``x``."""
    t = design.index(x)
    link = MEANS[design.link]
    slopes = (link(t + 1e-5) - link(t - 1e-5)) / 2e-5
    _, coef = _true_index(design)
    return slopes.mean() * coef


@cache
def _true_average_effects(design):
    if design.table:
        return _true_effects(design, real_regressors(design.table))
    population = np.random.default_rng(10**6).standard_normal((10**6, len(design.coef)))
    return _true_effects(design, population)


def _true_steps(design, x):
    """Return the average effects, with each dummy's as a step while all else is held."""
    effects = pd.Series(_true_average_effects(design), x.columns, copy=True)
    for name in x.columns[x.isin([0, 1]).all()]:
        at_one = design.mean(x.assign(**{name: 1}))
        at_zero = design.mean(x.assign(**{name: 0}))
        effects[name] = (at_one - at_zero).mean()
    return effects.to_numpy()


def _covered(bounds, truth):
    """Return 1 where an interval holds the truth, 0 where it does not, and NaN for no interval."""
    lower, upper = np.asarray(bounds).T
    return np.where(np.isnan(lower), np.nan, (lower <= truth) & (truth <= upper))


def _link_coverage(design, results, x):
    """Compare the band with the true link, as many standard deviations from the index's mean."""
    fitted = results.predict(which="index").to_numpy()
    true = design.index(x)
    kept = fitted[~results.trimmed]
    table = results.link(np.linspace(kept.min(), kept.max(), 40))  # The default range.
    stretch = np.sign(np.corrcoef(fitted, true)[0, 1]) * true.std() / fitted.std()
    at = true.mean() + stretch * (table.index.to_numpy() - fitted.mean())
    mean = MEANS[design.link]
    slopes = stretch * (mean(at + 1e-5) - mean(at - 1e-5)) / 2e-5
    level = _covered(table[["lower", "upper"]], mean(at))
    return {
        "link": level,
        "tails": np.r_[level[:8], level[-8:]],
        "derivative": _covered(table[["derivative_lower", "derivative_upper"]], slopes),
        "width": (table["upper"] - table["lower"]).median() / mean(true).std(),
    }


def _continuous(x):
    return list(x.columns[x.nunique() > 10])


def _errors(results, names):
    """Return the standard errors that no normalisation should change."""
    effects = (results.get_margeff(at).margeff_se[names] for at in ("overall", "mean"))
    return np.concatenate([*effects, results.get_prediction().se, np.sort(results.link()["se"])])


def _largest_change(design, seed):
    """Refit with each normaliser, the columns shuffled and their origins moved."""
    rng = np.random.default_rng(seed)
    y, x = design.draw(rng)
    fits = [design.fit(y, x, None)]
    for name in _continuous(x):
        moved = x + x.std() * rng.normal(0, 3, x.shape[1])
        fits.append(design.fit(y, moved[rng.permutation(x.columns)], name))
    if not all(fit.converged for fit in fits):
        return np.inf if any(fit.converged for fit in fits) else 0.0
    errors = np.array([_errors(fit, x.columns) for fit in fits])
    return np.nanmax(abs(errors / errors[0] - 1))


def _one_sample(design, seed):
    """Fit a sample. The normalisers take turns."""
    y, x = design.draw(np.random.default_rng(seed))
    names = _continuous(x)
    results = design.fit(y, x, names[seed % len(names)])
    if not results.converged:
        return None
    average = results.get_margeff()
    truth = _true_average_effects(design)
    is_nonzero = abs(truth) > 0.01 * abs(truth).max()
    at_mean = _true_effects(design, x.mean().to_numpy()[None])
    steps = results.get_margeff(dummy=True) if design.table else average
    return {
        "average": _covered(average.conf_int(), truth),
        "significant": (average.pvalues < 0.05).to_numpy()[is_nonzero],
        "mean": _covered(results.get_margeff("mean").conf_int(), at_mean),
        "steps": _covered(steps.conf_int(), _true_steps(design, x)),
        "prediction": _covered(results.get_prediction().conf_int(), design.mean(x)),
        **_link_coverage(design, results, x),
    }


def _percent(outcomes, key):
    return f"{100 * np.nanmean([outcome[key] for outcome in outcomes]):.1f}"


def _percent_and_worst(outcomes, key):
    """Show the coverage of all the effects, and that of the worst."""
    worst = pd.DataFrame([outcome[key] for outcome in outcomes]).mean().min()
    return f"{_percent(outcomes, key)} ({100 * worst:.0f})"


def coverage(samples):
    studies = {}
    for design in DESIGNS:
        outcomes = repeat(_one_sample, samples, design)
        studies[design] = [outcome for outcome in outcomes if outcome is not None]
    columns = ["Average", "With steps", "At the mean", "Power", "Withheld", "Not converged"]
    header("Regressors", "Response", *columns)
    for design, outcomes in studies.items():
        covered = (_percent_and_worst(outcomes, key) for key in ("average", "steps", "mean"))
        withheld = 100 * np.isnan([outcome["steps"] for outcome in outcomes]).mean()
        failed = samples - len(outcomes)
        row(
            design.regressors_label,
            design.response_label,
            *covered,
            _percent(outcomes, "significant"),
            f"{withheld:.1f}",
            failed,
        )
    header("Regressors", "Response", "Link", "Its tails", "Derivative", "Predictions", "Width")
    for design, outcomes in studies.items():
        covered = (_percent(outcomes, key) for key in ("link", "tails", "derivative", "prediction"))
        row(
            design.regressors_label,
            design.response_label,
            *covered,
            f"{np.mean([outcome['width'] for outcome in outcomes]):.2f}",
        )


def _average_effects(design, normalize, seed):
    y, x = design.draw(np.random.default_rng(seed))
    results = design.fit(y, x, normalize)
    if not results.converged:
        return np.zeros(len(results.index_coef))
    return _covered(results.get_margeff().conf_int(), _true_average_effects(design))


def normalisers(samples):
    header("Regressors", "Fixed at 1", "Coverage of each average effect")
    for design in (IRRELEVANT, VISITS):
        for name in _continuous(design.regressors(np.random.default_rng(0))):
            covered = 100 * np.nanmean(repeat(_average_effects, samples, design, name), axis=0)
            row(design.regressors_label, f"`{name}`", figures(covered))


def invariance(_):
    header("Regressors", "Response", "Largest relative change in a standard error")
    for design in DESIGNS:
        row(
            design.regressors_label,
            design.response_label,
            f"{max(repeat(_largest_change, INVARIANCE_SAMPLES, design)):.0e}",
        )


if __name__ == "__main__":
    print_tables(__doc__, [normalisers, invariance, coverage], default_samples=200)
