"""Whether a censored or truncated sample determines the parameters."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import linprog

from ..base._advice import Advice
from ..base._checks import count, listing, name_rows
from ..base._typing import Floats, Mask
from ..base.exceptions import SeparationError
from ..formula._sample import Sample
from ..regression._basis import check_rank, null_vectors, triangle
from ._likelihood import Limits
from ._points import Points

# If the first so many rows determine the coefficients, the rest need no look.
_FIRST_ROWS = 20_000


def check_identified(sample: Sample, response: Floats, limits: Limits) -> None:
    """Refuse a sample that cannot determine the parameters."""
    sides = limits.sides(response)
    n_interior = (sides == 0).sum()
    n_params = len(sample.exog.names) + 1
    if n_interior >= n_params:
        _check_separation(sample, sides, limits)
        return
    design = _design_with_limits(sample, response, limits)
    if design is None:
        fault = (
            "Too few rows lie between the limits: {} of {}, for {}. With efficiency scores these "
            "rows are the inefficient units. Use fewer regressors or more units; fewer inputs and "
            "outputs, pooled frontiers or {rts:crs} leave more units inefficient."
        )
        raise ValueError(Advice(fault, n_interior, len(sides), count(n_params, "parameter")))
    _check_separation_by_limits(design, sides)


def _design_with_limits(sample: Sample, response: Floats, limits: Limits) -> Floats | None:
    """Return ``[z, offset - y]``, or None unless limits that vary by row can determine sigma.

    Such limits act as a regressor with a known slope. This matrix times (beta / sigma, 1 / sigma)
    is the latent mean's distance above y, in units of sigma.
    """
    offset = Points.of(sample, limits).offset
    if limits.truncated or (not limits.by_row and offset is None):
        return None
    check_rank(triangle(sample.exog.values), sample.exog.names)
    design = np.column_stack([sample.exog.values, (0.0 if offset is None else offset) - response])
    if len(design) <= design.shape[1] or null_vectors(triangle(design)):
        return None
    return design


def separating_direction(
    design: Floats, sides: Floats, bounds: Sequence[Sequence[float]] = ((-1, 1),)
) -> Floats | None:
    """Find a direction d of the coefficients along which the likelihood rises for ever, if any.

    ``sides`` is 1 for a row at the lower limit, -1 at the upper one, and otherwise 0. Such a d has
    side * z'd <= 0 in the rows at a limit, strictly in some, and z'd = 0 in the other rows.
    ``bounds`` holds those of each entry of d, or one pair for all.
    """
    at_limit = sides != 0
    towards_interior = design[at_limit] * sides[at_limit, None]
    interior = design[~at_limit]
    solution = linprog(
        towards_interior.sum(axis=0),
        A_ub=towards_interior,
        b_ub=np.zeros(len(towards_interior)),
        A_eq=interior,
        b_eq=np.zeros(len(interior)),
        bounds=bounds,
    )
    separates = solution.status == 0 and solution.fun < -1e-6
    return np.asarray(solution.x) if separates else None


def _check_separation_by_limits(design: Floats, sides: Floats) -> None:
    """Refuse a sample with a direction of the parameters along which no row's likelihood falls."""
    q, r = np.linalg.qr(design)
    q *= np.sqrt(len(design))
    # 1 / sigma may only grow.
    precision_bounds = sorted([0, np.sign(r[-1, -1])])
    bounds = [[-1, 1]] * (design.shape[1] - 1) + [precision_bounds]
    if separating_direction(q, sides, bounds) is not None:
        n_interior = np.count_nonzero(sides == 0)
        raise SeparationError(
            f"Only {n_interior} of the rows lie between the limits, and the regressors and "
            "the limits tell without error at which limit some of the others are. So there is no "
            "finite estimate. Use fewer regressors, or merge a category that is all at one limit."
        )


def _check_separation(sample: Sample, sides: Floats, limits: Limits) -> None:
    """Refuse coefficients that neither the rows between the limits nor censored rows can bound."""
    exog, names = sample.exog.values, sample.exog.names
    interior = sides == 0
    if interior.all() or not null_vectors(triangle(exog[:_FIRST_ROWS][interior[:_FIRST_ROWS]])):
        return
    unidentified = null_vectors(triangle(exog[interior]))
    if not unidentified:
        return
    check_rank(triangle(exog), names)
    directions = np.column_stack(list(unidentified.values()))
    if not limits.truncated:
        directions = _separating_directions(exog[~interior], sides[~interior], directions)
    if directions.size:
        involved = [names[j] for j in np.flatnonzero(directions.any(axis=1))]
        raise SeparationError(_separation_message(sample, sides, limits, involved))


def _separating_directions(exog: Floats, sides: Floats, directions: Floats) -> Floats:
    """Keep the directions that, combined, move censored rows only further beyond their limits."""
    shifts = exog @ directions
    rounding_error = 1e-9 * (abs(exog) @ abs(directions))
    shifts[abs(shifts) <= rounding_error] = 0.0
    largest_shift = abs(shifts).max(axis=0).clip(1e-300)
    towards_interior = np.unique(shifts * sides[:, None] / largest_shift, axis=0)
    combination = separating_direction(towards_interior, sides=np.ones(len(towards_interior)))
    if combination is None:
        return directions[:, :0]
    return directions[:, abs(combination) > 1e-9]


def _levels_at_a_limit(sample: Sample, sides: Floats, limits: Limits) -> list[str]:
    """Name the levels of categories that are seen at one limit alone, or if truncated at either."""
    if sample.design is None:
        return []
    descriptions = []
    for term, values in sample.design.levels.items():
        for code in np.setdiff1d(values.codes, values.codes[sides == 0]):
            rows: Mask = values.codes == code
            if limits.truncated or len(set(sides[rows])) == 1:
                level = listing(values.categories[[code]])
                row_names = name_rows(sample.endog.rows[rows])
                descriptions.append(f"level {level} of {term!r} ({row_names})")
    return descriptions


def _separation_message(sample: Sample, sides: Floats, limits: Limits, involved: list[str]) -> str:
    levels = _levels_at_a_limit(sample, sides, limits)
    if levels:
        cause = f"The response is at a limit in every row with {'; '.join(levels[:4])}"
    else:
        cause = "Some regressors vary, beyond what the others explain, only in rows at a limit"
    return (
        f"{cause}, so there is no finite estimate for {listing(involved)}. Merge such a category "
        "with another, or leave out the regressor or those rows."
    )
