"""Categories that the data cannot place on the link, whose coefficients have no interval.

See "What has no interval" in docs/single-index.md.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..base._checks import listing
from ..base._typing import Floats, Mask
from ..regression._observations import Observations
from ._fit import SingleIndexFit
from ._link import Link

# Half a category's rows must lie among the others: at least the first number, and the second
# is always enough.
_MIN_OVERLAP = 4
_AMPLE_OVERLAP = 20
# Standard errors in each rise or fall of a wave. Links with no wave seldom reach it.
_WAVE_TVALUE = 2.0
# Ripples on a trend do not hide a category whose means span this many times their height.
_SPAN_OVER_WAVE = 4


class _Category(NamedTuple):
    """Some rows, and the dummies whose coefficients depend on where those rows lie."""

    dummies: list[str]
    rows: Mask


class UnidentifiedDummies(NamedTuple):
    """The dummies whose coefficients are only bounded, and those that fit in several places."""

    bounded: list[str]
    ambiguous: list[str]

    @property
    def names(self) -> list[str]:
        """Both kinds."""
        return self.bounded + self.ambiguous

    def notes(self) -> Iterator[str]:
        """Say why they have no interval."""
        if self.bounded:
            yield (
                f"The rows marked by {listing(self.bounded)} are very few, lie beyond the others "
                "on the index, or all have an extreme response; or that is so of their reference "
                "level. The data only bound such a coefficient, so it has no standard error or "
                "interval, and nor has its effect. Merge the category, or leave its rows out."
            )
        if self.ambiguous:
            yield (
                f"The link rises and falls in waves, so the rows marked by "
                f"{listing(self.ambiguous)} might fit as well a whole wave further along the "
                "index. Such a coefficient has no standard error or interval, and nor has its "
                "effect. See plot_link(), or fit each category apart."
            )


def unidentified_dummies(fit: SingleIndexFit) -> UnidentifiedDummies:
    """Find the dummies of a linear index whose coefficients the data do not pin down."""
    observed = fit.spec.observed
    is_linear = fit.spec.normalize is not None
    categories = list(_categories(observed)) if is_linear else []
    if not categories:
        return UnidentifiedDummies(bounded=[], ambiguous=[])

    bounded: set[str] = set()
    for category in categories:
        if _is_only_bounded(fit.link, category.rows):
            bounded.update(category.dummies)
    ambiguous: set[str] = set()
    for category in _hidden_by_waves(fit, categories):
        ambiguous.update(category.dummies)
    ambiguous -= bounded
    return UnidentifiedDummies(
        bounded=[name for name in observed.columns if name in bounded],
        ambiguous=[name for name in observed.columns if name in ambiguous],
    )


def _categories(observed: Observations) -> Iterator[_Category]:
    """Yield the smaller of the two groups that each dummy makes, and each term's reference."""
    marked_rows = {}
    for name, column in zip(observed.columns, observed.exog.T, strict=True):
        if _is_dummy(column):
            marked_rows[name] = column == column.max()
            like_first = column == column[0]
            yield _Category([name], like_first if like_first.mean() <= 0.5 else ~like_first)
    if observed.design is None:
        return
    for names in observed.design.terms.values():
        if len(names) > 1 and all(name in marked_rows for name in names):
            n_marks = np.sum([marked_rows[name] for name in names], axis=0)
            is_reference = n_marks == 0
            if n_marks.max() == 1 and is_reference.mean() <= 0.5:
                yield _Category(list(names), is_reference)


def _is_dummy(column: Floats) -> bool:
    return bool(np.ptp(column[column != column[0]]) == 0)


def _is_only_bounded(link: Link, rows: Mask) -> bool:
    """Tell whether some rows all have one extreme response, or hardly overlap the others' index."""
    y, t = link.y, link.index
    if np.ptp(y[rows]) == 0 and y[rows][0] in (y.min(), y.max()):
        return True
    low, high = np.quantile(t[~rows], [0.01, 0.99])
    overlap = np.count_nonzero((t[rows] > low) & (t[rows] < high))
    return bool(overlap < np.clip(rows.sum() / 2, _MIN_OVERLAP, _AMPLE_OVERLAP))


def _hidden_by_waves(fit: SingleIndexFit, categories: list[_Category]) -> list[_Category]:
    """Pick the categories that fit in more than one place, on a link that repeats itself."""
    predictor = fit.link if fit.shrunk_link is None else fit.shrunk_link
    grid = fit.link.grid(~fit.trimmed)
    grid = grid[~fit.link.is_far(grid)]
    errors = predictor.standard_error(grid, fit.leave_one_out_resid)
    height = _wave_height(predictor.evaluate(grid).value, errors)
    if height == 0:
        return []
    fitted = predictor.evaluate(fit.link.index).value
    hidden = []
    for category in categories:
        low, high = np.quantile(fitted[category.rows], [0.05, 0.95])
        if high - low < _SPAN_OVER_WAVE * height:
            hidden.append(category)
    return hidden


def _wave_height(means: Floats, errors: Floats) -> float:
    """Return the most by which a curve clearly rises, falls and rises again, or the reverse."""
    change = np.triu(means - means[:, None])  # From point i to a later point j.
    is_clear = abs(change) > _WAVE_TVALUE * np.hypot(errors, errors[:, None])
    change = np.where(is_clear, change, 0.0)
    heights = []
    for rise in (change, -change):
        rise_before = rise.max(axis=0)  # The largest that ends at each i.
        rise_after = rise.max(axis=1)  # The largest that begins at each j.
        smaller_rise = np.minimum.outer(rise_before, rise_after)
        heights.append(np.minimum(smaller_rise, -rise).max())
    return max(heights)
