"""Coverage and power of the stochastic frontier and of the panel Tobit, by simulation."""

import numpy as np
import statsmodels.api as sm
from scipy import stats

import dea_models as dm

from ._stochastic_designs import HELD_OUT, NULLS, SLOPES, TOBITS, TUNING, covered
from ._study import header, percent, repeat, row, samples_option


def _frontier(design, seed):
    """Return one sample's outcomes: the three slopes' coverage, then the table's other columns."""
    data, true_effect = design.draw(seed)
    results = design.model(data).fit()
    if not results.converged:
        return [np.nan] * 10 + [1]
    effects = results.get_margeff()
    categories = [category for _, category in results._warnings]
    # What a user would do instead: least squares with z among the regressors.
    ols = sm.OLS(data["y"], sm.add_constant(data[["x1", "x2", "x3", "z"]])).fit(
        cov_type="cluster", cov_kwds={"groups": data["unit"]}, use_t=True
    )
    return [
        *covered(results.conf_int()[1:4], SLOPES),
        covered(effects.conf_int(), true_effect)[0],
        effects.pvalues["z"] < 0.05,
        ols.pvalues["z"] < 0.05,
        covered(results.efficiency_interval(), data["truth"]).mean(),
        covered(results.efficiency_interval(known=True), data["truth"]).mean(),
        dm.BoundaryWarning in categories,
        bool(categories),
        0,
    ]


def _finds_effect(design, seed):
    data, _ = design.draw(seed)
    results = design.model(data).fit()
    return results.converged and results.get_margeff().pvalues["z"] < 0.05


def _tobit(units, periods, share, seed):
    data = dm.datasets.simulate_panel_tobit(units, periods, share=share, rng=seed)
    results = dm.RandomEffectsTobit.from_formula("y ~ z1 + z2", data, unit="unit", right=1).fit()
    pooled = dm.TobitModel.from_formula("y ~ z1 + z2", data, right=1)
    clustered = pooled.fit(cov_type="cluster", cov_kwds={"groups": "unit"}, use_t=True)
    slopes = np.array([0.1, -0.1])
    latent = 0.75 + 0.1 * (data["z1"] - data["z2"])
    share_uncensored = np.mean(stats.norm.cdf(1, latent, 0.3) - stats.norm.cdf(0, latent, 0.3))
    return [
        *covered(results.conf_int()[1:3], slopes),
        *covered(results.get_margeff().conf_int(), share_uncensored * slopes),
        covered(results.rho_interval(), share),
        results.pvalues["z1"] < 0.05,
        clustered.pvalues["z1"] < 0.05,
        results.test_pooled(nrep=199).pvalue <= 0.05,
        results.n_censored_units > 0,
    ]


def main():
    samples = samples_option(__doc__, 200)
    for designs in (TUNING, HELD_OUT):
        columns = "Worst slope", "Best slope", "Effect", "Power", "Least squares' power"
        header("Design", *columns, "Rows", "Rows, known", "Boundary", "Warned", "Failed")
        for design in designs:
            rates = np.nanmean(repeat(_frontier, samples, design), axis=0)
            slopes, others = rates[:3], rates[3:]
            row(design, *percent([min(slopes), max(slopes), *others]))
    header("Design", "Effect of z")
    for design in NULLS:
        row(design, *percent([np.mean(repeat(_finds_effect, samples, design))]))
    columns = "Slope of z1", "Slope of z2", "Effect of z1", "Effect of z2", "Share", "Power"
    header("Design", *columns, "Pooled power", "Pooling rejected", "A unit always censored")
    for units, periods, share in TOBITS:
        rates = np.mean(repeat(_tobit, samples, units, periods, share), axis=0)
        row(f"{units} x {periods}, share {share}", *percent(rates))


if __name__ == "__main__":
    main()
