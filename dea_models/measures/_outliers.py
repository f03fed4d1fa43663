"""How far each unit lies beyond the partial frontier of the others."""

import math
from fractions import Fraction

import numpy as np
import pandas as pd

from ..base._options import Orientation
from ..base._typing import Floats, Ints, Mask
from ..envelope._partial import partial_scores
from ..envelope._technology import column_means
from ..frontier._units import Units

THRESHOLD = 3.5
# The share of a group, the most productive, that is nobody's rival. Outliers could otherwise hide
# behind each other, and among the scores that they spread.
_SET_ASIDE = 0.05
_MOST_COMPARED = 200
_NORMAL_IQR = 1.349  # The interquartile range of a normal variable, in standard deviations.
_COLUMNS = ["score_output", "n_output", "score_input", "n_input", "extremity"]


def outlier_table(
    units: Units, m: int | None, alpha: Fraction | None, workers: int
) -> pd.DataFrame:
    """Build the table of ``PartialResults.outliers``."""
    by_group = [
        _group_table(units.inputs[members], units.outputs[members], m, alpha, workers)
        for members in units.members
    ]
    table = units.frame(dict(zip(_COLUMNS, units.gather(by_group).T, strict=True)))
    return table.astype({"n_output": int, "n_input": int})


def _group_table(
    x: Floats, y: Floats, m: int | None, alpha: Fraction | None, workers: int
) -> Floats:
    """Return the ``_COLUMNS`` for the units of one frontier.

    With z a robust z-score, a unit's extremity is min(z(-ln output score), z(ln input score)). It
    is 0 if either of those logarithms is 0 or less, and z(log productivity) if it has no rival.
    """
    productivity = _log_productivity(x, y)
    is_rival = productivity <= np.quantile(productivity, 1 - _SET_ASIDE)

    def against_rivals(orientation: Orientation) -> tuple[Floats, Ints]:
        scaled_side = y if orientation == "output" else x
        if scaled_side.min() < 0:  # A ratio needs a true zero.
            return np.full(len(x), np.nan), np.zeros(len(x), np.intp)
        return partial_scores(x, y, orientation, m, alpha, is_rival, workers)

    output_scores, n_output = against_rivals("output")
    input_scores, n_input = against_rivals("input")
    with np.errstate(divide="ignore"):
        beyond_in_output = -np.log(output_scores)
        beyond_in_input = np.log(input_scores)

    z = np.fmin(_robust_z(beyond_in_output, is_rival), _robust_z(beyond_in_input, is_rival))
    has_rival = (n_output > 0) | (n_input > 0)
    z = np.where(has_rival, z, _robust_z(productivity, is_rival))
    is_within = (beyond_in_output <= 0) | (beyond_in_input <= 0)
    extremity = np.where(is_within, 0.0, z)
    return np.column_stack([output_scores, n_output, input_scores, n_input, extremity])


def _log_productivity(x: Floats, y: Floats) -> Floats:
    """Return each unit's median log ratio to others that are scaled to fit within its inputs.

    For the unit i, that is the median over j of ln(max(x_j / x_i) max(y_i / y_j)), where each
    maximum is over the variables. The units j are evenly spaced in order of size.
    """
    x = _made_positive(x)
    y = _made_positive(y)
    size = (x / x.mean(axis=0)).sum(axis=1)
    step = math.ceil(len(x) / _MOST_COMPARED)
    compared = np.argsort(size)[::step]
    logs = [np.log((x[j] / x).max(axis=1) * (y / y[j]).max(axis=1)) for j in compared]
    return np.median(logs, axis=0)


def _made_positive(values: Floats) -> Floats:
    """Shift each column above 0, so that no ratio is 0 / 0."""
    nonnegative = values - np.minimum(values.min(axis=0), 0)
    return nonnegative + 1e-6 * column_means(nonnegative)


def _robust_z(values: Floats, is_usual: Mask) -> Floats:
    """Return (value - median) / (IQR / 1.349), with the median and IQR of the usual values."""
    usual = values[is_usual & np.isfinite(values)]
    if len(usual) < 3:
        return np.full(len(values), np.nan)
    lower, median, upper = np.quantile(usual, [0.25, 0.5, 0.75])
    robust_sd = max((upper - lower) / _NORMAL_IQR, 1e-9)
    return (values - median) / robust_sd
