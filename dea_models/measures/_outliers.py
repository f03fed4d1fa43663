"""How far each unit lies beyond the partial frontier of the others."""

from fractions import Fraction

import numpy as np
import pandas as pd

from ..base._options import Orientation
from ..base._typing import Floats
from ..envelope._partial import partial_scores
from ..envelope._technology import column_means
from ..frontier._units import Units

THRESHOLD = 3.5
# The share of a group, the most productive, that is nobody's rival. Outliers could otherwise hide
# behind each other, and among the scores that they spread.
_SET_ASIDE = 0.05
_MOST_COMPARED = 200
_SIDES: tuple[Orientation, ...] = ("output", "input")


def _productivity(x: Floats, y: Floats) -> Floats:
    """Return each unit's median log ratio to others that are scaled to fit within its inputs."""
    x, y = (side - np.minimum(side.min(axis=0), 0) for side in (x, y))
    x, y = (side + 1e-6 * column_means(side) for side in (x, y))  # No ratio is then 0 / 0.
    spaced = np.argsort((x / x.mean(axis=0)).sum(axis=1))[:: -(-len(x) // _MOST_COMPARED)]
    logs = [np.log((x[j] / x).max(axis=1) * (y / y[j]).max(axis=1)) for j in spaced]
    return np.median(logs, axis=0)


def _standardised(logs: Floats, usual: Floats) -> Floats:
    """Measure from the median of the usual values, in their robust standard deviations."""
    if len(known := usual[np.isfinite(usual)]) < 3:
        return np.full(len(logs), np.nan)
    low, middle, high = np.quantile(known, [0.25, 0.5, 0.75])
    return (logs - middle) / max((high - low) / 1.349, 1e-9)


def outlier_table(
    units: Units, m: int | None, alpha: Fraction | None, workers: int
) -> pd.DataFrame:
    """Build the table of ``PartialResults.outliers``."""
    parts = []
    for rows in units.members:
        x, y = units.inputs[rows], units.outputs[rows]
        productivity = _productivity(x, y)
        rest = productivity <= np.quantile(productivity, 1 - _SET_ASIDE)
        scores, rivals = np.full((2, len(x)), np.nan), np.zeros((2, len(x)), np.intp)
        for k, (side, scaled) in enumerate(zip(_SIDES, (y, x), strict=True)):
            if scaled.min() >= 0:  # A ratio needs a true zero.
                scores[k], rivals[k] = partial_scores(x, y, side, m, alpha, rest, workers)
        with np.errstate(divide="ignore"):
            logs = np.log(scores) * [[-1], [1]]
        far = np.fmin(*(_standardised(side, side[rest]) for side in logs))
        far = np.where(rivals.any(axis=0), far, _standardised(productivity, productivity[rest]))
        extremity = np.where((logs <= 0).any(axis=0), 0.0, far)
        parts.append(np.column_stack([scores[0], rivals[0], scores[1], rivals[1], extremity]))
    names = ["score_output", "n_output", "score_input", "n_input", "extremity"]
    table = units.frame(dict(zip(names, units.gather(parts).T, strict=True)))
    return table.astype({"n_output": int, "n_input": int})
