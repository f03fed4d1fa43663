"""The gaps of the separability test, and samples in which the hypothesis holds.

The test is the package's own. Its steps are numbered as in docs/second-stage-methods.md.
"""

from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from scipy import stats

from ..base._typing import Floats, Ints, Mask
from ..envelope._frontiers import Frontiers
from ..formula._sample import Sample
from ..inference._copula import GaussianCopula
from ._algorithms import PseudoSamples

# The rows of each part into which a regressor divides the frontiers.
Split: TypeAlias = list[Ints]
# Keeps a divisor above 0 where the gaps do not vary.
_TINY = 1e-9


def regressors(sample: Sample) -> dict[str, Floats | pd.Categorical]:
    """Return a formula's variables, or else the columns, on the rows of the regression."""
    if sample.design is None:
        columns = zip(sample.exog.names, sample.exog.values.T, strict=True)
        return {name: values for name, values in columns if np.ptp(values) > 0}
    variables: dict[str, Floats | pd.Categorical] = {}
    for code, values in sample.design.values.items():
        if values.ndim == 1:
            variables[code] = values
        else:
            # A spline or a polynomial is split as the columns that it was made from would be.
            variables.update(sample.design.sources(code))
    return variables


def split_frontiers(values: Floats | pd.Categorical, explained: Ints, groups: Ints) -> Split:
    """Step 1: split each frontier's rows by level, or at the median.

    A frontier within which the values are constant gives no part.
    """
    split = []
    for group in np.unique(groups[explained]):
        in_group = groups[explained] == group
        if isinstance(values, pd.Categorical):
            codes = values.codes[in_group]
        else:
            codes = _in_upper_half(values[in_group])
        parts = [explained[in_group][codes == code] for code in np.unique(codes)]
        if len(parts) > 1:
            split += parts
    return split


def _in_upper_half(values: Floats) -> Mask:
    """Split at the median. Its ties go to the side that makes the halves more nearly equal."""

    def imbalance(upper: Mask) -> int:
        return abs(2 * upper.sum() - len(upper))

    median = np.median(values)
    return min(values > median, values >= median, key=imbalance)


def mean_gaps(frontiers: Frontiers, splits: list[Split], ratios: Floats) -> tuple[Floats, int]:
    """Step 2: return the gap of each split, and how many programmes were solved again.

    The mean is over the rows that are in a part::

        gap = mean(ln(distance to the whole frontier / distance to that of the row's own part))

    Each row of ``ratios`` moves the units, as in `PseudoSamples`, and gives a row of gaps.
    """
    to_whole, n_resolved = frontiers.against_moved(ratios)
    gaps = np.zeros((len(ratios), len(splits)))
    for k, split in enumerate(splits):
        for rows in split:
            moved_to_part, part_resolved = frontiers.within(frontiers.moved(rows, ratios[:, rows]))
            to_part = moved_to_part * ratios[:, rows]
            gaps[:, k] += np.log(to_whole[:, rows] / to_part).sum(axis=1)
            n_resolved += part_resolved
        n_rows = sum(map(len, split))
        gaps[:, k] /= max(n_rows, 1)
    return gaps, n_resolved


def fit_copula(samples: PseudoSamples, units: Ints) -> GaussianCopula:
    """Estimate the correlation among a unit's rows, from their ranks in the fitted distribution."""
    responses = samples.stage.from_distances(samples.distances[samples.explained])
    lower = (samples.limits.left - samples.means) / samples.sigma
    upper = (samples.limits.right - samples.means) / samples.sigma
    ranks = stats.truncnorm.cdf(responses, lower, upper, loc=samples.means, scale=samples.sigma)
    return GaussianCopula.of(ranks, units)


@dataclass(frozen=True)
class NullGaps:
    """Step 3: turns a block of uniforms into the gaps of samples in which separability holds."""

    samples: PseudoSamples
    splits: list[Split]
    copula: GaussianCopula

    def __call__(self, uniforms: Floats) -> tuple[Floats, int]:
        ratios = self.samples.draw_ratios(self.copula.joined(uniforms))
        return mean_gaps(self.samples.frontiers, self.splits, ratios)


class GapRegression(NamedTuple):
    """A row for each sample, and a column for each regressor."""

    expected: Floats
    standardized: Floats


def regress_on_placebo(gaps: Floats) -> GapRegression:
    """Step 4: regress each regressor's gap, across the samples, on the last column of ``gaps``.

    That is the gap of random splits. Any split leaves a gap, whose size the fitted second stage
    gets a little wrong. With h the leverage, the residuals ``(gap - expected) / sqrt(1 - h)`` are
    scaled to a standard deviation of 1. The real sample is one row among the others, so that all
    are treated alike.
    """
    y = gaps[:, :-1]
    # Centred and of length 1, so that the slopes are placebo @ y.
    placebo = gaps[:, -1] - gaps[:, -1].mean()
    placebo /= max(np.linalg.norm(placebo), _TINY)
    expected = y.mean(axis=0) + np.outer(placebo, placebo @ y)
    h = np.minimum(1 / len(gaps) + placebo**2, 1 - _TINY)
    residuals = (y - expected) / np.sqrt(1 - h)[:, None]
    standardized = residuals / np.maximum(residuals.std(axis=0), _TINY)
    return GapRegression(expected=expected, standardized=standardized)
