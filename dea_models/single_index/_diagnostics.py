"""Reasons to doubt a single-index fit."""

from typing import TYPE_CHECKING

import numpy as np

from ..base._checks import listing
from ..base.exceptions import (
    BandwidthWarning,
    ConvergenceWarning,
    LocalOptimumWarning,
    NormalizationWarning,
)
from ._estimate import Estimate
from ._index import Index
from ._search import NARROWEST, SEARCH_ROWS, WIDEST, rule_of_thumb

if TYPE_CHECKING:
    from .results import SingleIndexResults

# Standard errors: between two starts that disagree, and between a safe normaliser and zero.
_APART, _SAFE = 2.0, 3.0
# On pure noise, the gain per parameter seldom reaches this.
_BY_CHANCE = 11.0


def _gain(found: Estimate, index: Index) -> float:
    """Return twice the criterion's gain over a constant mean, in units of the dispersion."""
    objective, peak = found.objective, found.peak
    mean = np.full(len(objective.y), np.average(objective.y, weights=objective.counted))
    flat = objective.criterion.rate(objective.y, mean)
    fitted = objective.rate(index.values(peak.point) / peak.bandwidth)
    # One fitted mean near 0 or 1 can inflate the fit's dispersion, but not the constant's.
    dispersion = min(objective.dispersion(fitted), objective.dispersion(flat))
    return float(2 * (peak.value - objective.counted @ flat.value) / dispersion)


def cautions(results: "SingleIndexResults", found: Estimate) -> list[tuple[str, type[Warning]]]:
    """List what to warn of."""
    model = results.model
    listed: list[tuple[str, type[Warning]]] = []
    if found.peak.bound:
        cause = (
            "upper bound: the response hardly depends on the index"
            if found.peak.bound > 0
            else "lower bound: the response may have almost no noise, or rows may nearly repeat"
        )
        listed.append(
            (f"The bandwidth ran to its {cause}. Check, or set bandwidth=.", BandwidthWarning)
        )
    scale = model._index.spread(found.peak.point)[0] * found.objective.kernel.width
    narrowest = NARROWEST * rule_of_thumb(model.nobs)
    if model.bandwidth is not None and not narrowest < found.peak.bandwidth / scale < WIDEST:
        usual = scale * rule_of_thumb(model.nobs)
        message = f"The bandwidth does not suit the index, which calls for about {usual:.2g}."
        listed.append((message, BandwidthWarning))
    if not results.converged:
        cause = (
            "the criterion is flat in some direction" if found.peak.converged else "raise maxiter"
        )
        message = f"The fit did not converge ({cause}). The parameters shown are not estimates."
        return [(message, ConvergenceWarning), *listed]
    index, root = model._index, results._cov_root
    if _gain(found, index) < _BY_CHANCE * model.nparams:
        message = (
            "The index fits the response no better than a search finds by chance. Its "
            "coefficients may all be zero, and then their ratios and intervals mean nothing."
        )
        listed.append((message, NormalizationWarning))
    elif model.normalize is not None:
        # With a spread of 1, the normalising coefficient is 1 over the present spread.
        point = found.peak.point
        ratio = 1.0 / np.linalg.norm(index.spread(point)[1] @ index.free(point) @ root)
        if ratio < _SAFE:
            message = (
                f"The coefficient of {model.normalize!r}, which is fixed at 1, is only {ratio:.1f} "
                "standard errors from zero, so the others are ratios to a number near zero and "
                "their intervals are unreliable. Pass normalize= a stronger regressor."
            )
            listed.append((message, NormalizationWarning))
    # The starts were compared in the first step, and on a sample of a large table.
    searched = min(int((~found.second_sample).sum()) or model.nobs, SEARCH_ROWS)
    reach = _APART * np.linalg.norm(root, axis=1) * np.sqrt(found.second_sample.sum() / searched)
    ends = {name: index.params(peak.point) for name, peak in found.starts.items()}
    best = next(iter(ends))
    others = [name for name, end in ends.items() if (abs(end - ends[best]) > reach).any()]
    if others:
        message = (
            f"The starts disagree: {listing(others)} ended at a lower peak than {best!r}, which is "
            "reported. A higher one may exist. See results.starts, and try start_params."
        )
        listed.append((message, LocalOptimumWarning))
    return listed
