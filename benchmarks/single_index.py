"""Coverage and accuracy of the default single-index fit, by simulation."""

from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

import dea_models as dm

from ._single_index_designs import (
    FAMILIES,
    LINKS,
    REAL_REGRESSORS,
    SHARP_LINKS,
    OnRealRegressors,
    Panel,
    Simulated,
    print_tables,
)
from ._study import header, repeat, row


class Performance(NamedTuple):
    """How a design's fits did."""

    median_error: float  # The sine of the angle between the estimated and the true index.
    percent_warned: float
    coverage: np.ndarray  # For each coefficient, in per cent.


def _one_sample(design, bandwidth, seed):
    """Return the direction's error, whether the fit warned, and which sandwich intervals cover."""
    y, x, coef = design.draw(np.random.default_rng(seed))
    model = dm.SingleIndexM(y, x, design.family, bandwidth)
    if isinstance(design, Panel):
        results = model.fit(cov_type="cluster", cov_kwds={"groups": design.unit_of_row})
    else:
        results = model.fit()
    error = np.sqrt(1 - np.corrcoef(x @ coef, x @ results.index_coef)[0, 1] ** 2)
    # Starts that disagree say nothing about the intervals, so that warning is not counted.
    warned = any(category is not dm.LocalOptimumWarning for _, category in results._cautions)
    bse = np.linalg.norm(results._cov_root, axis=1)  # Those that are withheld, too.
    covered = abs(results.params - coef[:-1]) <= 1.959964 * bse
    return error, warned, covered


def _performance(design, samples, bandwidth=None):
    errors, warned, covered = zip(*repeat(_one_sample, samples, design, bandwidth), strict=True)
    return Performance(
        median_error=np.median(errors),
        percent_warned=100 * np.mean(warned),
        coverage=100 * np.mean(covered, axis=0),
    )


def _cell(mean_coverage, coverage, percent):
    return f"{mean_coverage:.1f} ({coverage.min():.0f}-{coverage.max():.0f}), {percent:.0f}"


def _sandwich_cell(design, samples):
    performance = _performance(design, samples)
    return _cell(performance.coverage.mean(), performance.coverage, performance.percent_warned)


def normal(samples):
    header("Response", "Link", "Rows", "4 regressors", "8", "15")
    for nobs, family, link in product((500, 2000), FAMILIES, LINKS):
        designs = [Simulated(family, link, n_regressors, nobs) for n_regressors in (4, 8, 15)]
        row(family, link, nobs, *(_sandwich_cell(design, samples) for design in designs))


def _reported_intervals_cover(design, seed):
    """Return which intervals cover, with NaN for one that is withheld. A failed fit misses."""
    y, x, coef = design.draw(np.random.default_rng(seed))
    results = dm.SingleIndexM(y, x, design.family).fit()
    low, high = results.conf_int().T
    covered = (low <= coef[:-1]) & (coef[:-1] <= high)
    return np.where(np.isnan(low) & results.converged, np.nan, covered)


def _reported_cell(design, samples):
    covered = pd.DataFrame(repeat(_reported_intervals_cover, samples, design))
    percent_withheld = 100 * covered.isna().to_numpy().mean()
    return _cell(100 * np.nanmean(covered), 100 * covered.mean(), percent_withheld)


def real(samples):
    header("Regressors of", "Response", "Linear link", "Sine link")
    for name in REAL_REGRESSORS:
        designs = [OnRealRegressors(name, link) for link in ("linear", "sine")]
        row(name, designs[0].family, *(_reported_cell(design, samples) for design in designs))


def rules(samples):
    header("Design", "Error", 'With `"joint"`', "Coverage", 'With `"joint"`')
    designs = {
        f"{link} link": Simulated("gaussian", link, n_regressors=4, nobs=500, sigma=0.3)
        for link in SHARP_LINKS
    }
    designs["linear link, 8 regressors"] = Simulated("gaussian", "linear", n_regressors=8, nobs=500)
    designs["panel of 150 x 5, clustered"] = Panel(units=150, n_regressors=6)
    for name, design in designs.items():
        default = _performance(design, samples)
        joint = _performance(design, samples, bandwidth="joint")
        row(
            name,
            f"{default.median_error:.4f}",
            f"{joint.median_error:.4f}",
            f"{default.coverage.mean():.1f}",
            f"{joint.coverage.mean():.1f}",
        )


if __name__ == "__main__":
    print_tables(__doc__, [normal, real, rules], default_samples=500)
