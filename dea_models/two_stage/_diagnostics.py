"""Whether the second stage's law suits the scores."""

import numpy as np
from scipy.special import ndtri

from ..base._advice import Advice
from ..base._typing import Floats
from ..limited._bootstrap import draw_truncated
from ..limited._likelihood import Limits
from ..resampling._spread import Draws

# Past these, the truncated regression of the distances is near a fit with no maximum, or is
# driven by a few units that produce a small fraction of what they could.
_FAR_SIGMAS, _LARGE_SIGMA, _MOST_FAILED = 2.0, 3.0, 0.01
_POOL = 200_000
USE_LOGARITHM = Advice(
    "Use {second_stage:log-truncated}, which regresses the logarithm of the scores."
)
TRY_SCORE_REGRESSION = Advice(
    "To learn what explains the scores, use ScoreRegression.",
    plain="To learn what explains the scores, trust the score regression instead.",
)


def instability(
    means: Floats, sigma: float, error: float, draws: Draws, failed: float
) -> str | None:
    """Say what is wrong with a truncated regression of the distances, if anything is.

    ``error`` is the likelihood's standard error of sigma.
    """
    far = float(np.median(1 - means)) / sigma
    signs = {
        f"the fitted mean lies {far:.1f} sigmas below the limit of 1": far > _FAR_SIGMAS,
        f"sigma is {sigma:.3g}, on a scale where 1 is efficient": sigma > _LARGE_SIGMA,
        # 1 / sigma ** 2 is then within two standard errors of 0, where the law has no maximum.
        "the data hardly rule out an infinite sigma": sigma < 4 * error,
        f"{failed:.0%} of the refits have no finite maximum": failed > _MOST_FAILED,
        "a few bootstrap draws are huge": draws.has_outliers.any(),
    }
    found = [sign for sign, present in signs.items() if present]
    if not found:
        return None
    doubt = (
        "The truncated regression is unstable on these scores: {}. Its coefficients may be far "
        "from any real effect and vary with the seed, and its tests often miss real effects. {} {}"
    )
    return Advice(doubt, "; ".join(found), USE_LOGARITHM, TRY_SCORE_REGRESSION)


def fitted_responses(law: Limits, means: Floats, sigma: float) -> Floats:
    """Return evenly spread quantiles of every row's law, which together follow the pooled law."""
    each = max(_POOL // len(means), 1)
    # Golden-ratio offsets keep the rows from sharing their levels.
    offsets = (0.5 + np.arange(len(means)) * (np.sqrt(5) - 1) / 2) % 1
    levels = (np.arange(each)[:, None] + offsets) / each
    if law.truncated:
        return draw_truncated(law, means, sigma, levels).ravel()
    return np.clip(means + sigma * ndtri(levels), law.left, law.right).ravel()
