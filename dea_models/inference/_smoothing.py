"""Draws from a normal kernel estimate of the distances' density, reflected about 1.

A distance's *excess* is its amount above 1, and h is the bandwidth.
"""

import numbers
from typing import Literal, TypeAlias

import numpy as np
from scipy.special import ndtri

from ..base._checks import check_choice
from ..base._typing import Floats, Ints

Bandwidth: TypeAlias = Literal["silverman", "cv"] | float
_MOST_CV_POINTS = 1000
# The number of points at which the density's quantiles are tabulated.
_N_QUANTILES = 4001


def check_bandwidth(bandwidth: Bandwidth) -> None:
    """Refuse anything but a rule's name or a positive number."""
    if not isinstance(bandwidth, numbers.Real) or isinstance(bandwidth, bool):
        check_choice("bandwidth", bandwidth, ("silverman", "cv"))
    elif not 0 < float(bandwidth) < np.inf:
        raise ValueError(f"bandwidth must be positive, not {bandwidth!r}.")


def choose_bandwidth(distances: Floats, bandwidth: Bandwidth, where: str) -> float:
    """Return a given bandwidth, or apply a rule. ``where`` names the units in an error.

    The rules see only the inefficient units, since the mass at 1 is an artefact of DEA. On their n
    excesses and mirror images, Silverman's is ``h = 0.9 min(sd, IQR / 1.349) n ** -0.2``.
    """
    excess = distances[distances > 1.0] - 1.0
    if len(excess) < 2:
        raise ValueError(
            f"{where} has fewer than two inefficient units, so inefficiency has no distribution to "
            "draw from. Use fewer inputs and outputs, or pool the groups."
        )
    if not isinstance(bandwidth, str):
        return float(bandwidth)
    reflected = np.append(excess, -excess)
    n = len(reflected)
    sd = reflected.std(ddof=1)
    iqr = np.ptp(np.quantile(reflected, [0.25, 0.75]))
    h = 0.9 * min(sd, iqr / 1.349) * n**-0.2
    if bandwidth == "cv":
        h = _cross_validated(excess, h)
    # From the reflected sample's size and spread to those of the distances.
    return float(h * (n / len(distances)) ** 0.2 * distances.std(ddof=1) / sd)


def _cross_validated(excess: Floats, rule_of_thumb: float) -> float:
    """Choose h by least-squares cross-validation, on a grid around the rule of thumb.

    The criterion is ``integral(f ** 2) - 2 mean_i(f_-i(e_i))``, up to a constant factor. Here f is
    the kernel density, and ``f_-i`` leaves out the excess ``e_i`` and its mirror image.
    """
    # Quantiles stand in for a large sample, since the work grows with the square of its size.
    n = min(len(excess), _MOST_CV_POINTS)
    e = np.quantile(excess, np.linspace(0, 1, n))
    squared_differences = np.array([(e[:, None] - e) ** 2, (e[:, None] + e) ** 2])

    def criterion(h: float) -> float:
        # The kernel convolved with itself has twice its variance, so the kernel is its square.
        convolved = np.exp(squared_differences / (-4 * h * h))
        kernel = (convolved * convolved).sum(axis=0)
        integral = convolved.sum() / (np.sqrt(2) * n)
        left_out = 2 * (kernel.sum() - kernel.trace()) / (n - 1)
        return (integral - left_out) / h

    # The best h falls as the sample's size to the power 0.2.
    to_whole_sample = (n / len(excess)) ** 0.2
    grid = rule_of_thumb / to_whole_sample * np.geomspace(0.2, 3, 30)
    return float(min(grid, key=criterion) * to_whole_sample)


def _resample_reflected(excess: Floats, uniforms: Floats) -> tuple[Floats, Ints]:
    """Resample the rows of ``excess``, and give each entry a random sign. Returns the signs too."""
    n_rows, n_columns = excess.shape
    # One uniform chooses both a row and a pattern of signs, which has a bit for each column.
    n_patterns = 2**n_columns
    choices = (uniforms * (n_rows * n_patterns)).astype(np.intp)
    rows, patterns = np.divmod(choices, n_patterns)
    bits = (patterns[..., None] >> np.arange(n_columns)) & 1
    signs = 1 - 2 * bits
    return excess[rows] * signs, signs


def _smooth(resampled: Floats, noise: Floats, variance_ratio: float) -> Floats:
    """Add the kernel's noise to resampled excesses e, undo the variance that it adds, and reflect.

    The distance is ``1 + |mean(e) + (e + noise - mean(e)) / sqrt(1 + variance_ratio)|``, where the
    ratio is the noise's variance over that of e.
    """
    mean = resampled.mean(axis=1, keepdims=True)
    return 1.0 + abs(mean + (resampled + noise - mean) / np.sqrt(1.0 + variance_ratio))


def draw_distances(distances: Floats, bandwidth: float, uniforms: Floats) -> Floats:
    """Turn uniforms shaped (replicate, unit, 2) into distances (Simar and Wilson 1998)."""
    excess = distances - 1.0
    resampled, _ = _resample_reflected(excess[:, None], uniforms[..., 0])
    noise = bandwidth * ndtri(uniforms[..., 1])
    reflected_variance = (excess**2).mean()
    return _smooth(resampled[..., 0], noise, bandwidth**2 / reflected_variance)


def smoothed_quantiles(distances: Floats, bandwidth: float, levels: Floats) -> Floats:
    """Return the quantiles, at ``levels``, of the density that ``draw_distances`` draws from."""
    steps = np.arange(_N_QUANTILES)
    grid = (steps + 0.5) / _N_QUANTILES
    # Golden-ratio steps spread the kernel's noise evenly over the distances that the grid picks.
    noise_levels = (0.5 + steps * (np.sqrt(5) - 1) / 2) % 1
    uniforms = np.column_stack([grid, noise_levels])
    drawn = draw_distances(distances, bandwidth, uniforms[None])[0]
    return np.interp(levels, grid, np.sort(drawn))


def draw_pairs(pairs: Floats, bandwidth: float, uniforms: Floats) -> Floats:
    """Turn uniforms shaped (replicate, unit, 3) into two periods' correlated distances.

    The kernel's covariance is ``h ** 2`` times that of the pairs (Simar and Wilson 1999). It is
    reflected along with each pair.
    """
    resampled, signs = _resample_reflected(pairs - 1.0, uniforms[..., 0])
    eigenvalues, eigenvectors = np.linalg.eigh(np.cov(pairs, rowvar=False))
    covariance_root = eigenvectors * np.sqrt(eigenvalues.clip(0)) @ eigenvectors.T
    normals = ndtri(uniforms[..., 1:]) @ covariance_root
    return _smooth(resampled, bandwidth * normals * signs, bandwidth**2)
