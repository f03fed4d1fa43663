"""DEA from the textbook: one HiGHS call per unit."""

import numpy as np
from hypothesis import strategies as st
from scipy.optimize import linprog

CONVEX = ["vrs", "crs", "nirs", "ndrs"]
ALL_RTS = [*CONVEX, "fdh"]
ORIENTATIONS = ["input", "output"]


def solve(cost, rows, bounds, rts, n):
    """Minimise over variables of which the last n are the peers' weights."""
    ones = np.append(np.zeros(len(cost) - n), np.ones(n))[None]
    if rts in ("nirs", "ndrs"):
        sign = 1 if rts == "nirs" else -1
        rows, bounds = np.vstack([rows, sign * ones]), np.append(bounds, sign)
    equality = {"A_eq": ones, "b_eq": [1]} if rts == "vrs" else {}
    return linprog(cost, A_ub=rows, b_ub=bounds, method="highs", **equality)


def score(x, y, x0, y0, orientation, rts):
    if rts == "fdh":
        return fdh_score(x, y, x0, y0, orientation)
    if orientation == "input":
        sign, first, bounds = 1, np.append(-x0, 0 * y0), np.append(0 * x0, -y0)
    else:
        sign, first, bounds = -1, np.append(0 * x0, y0), np.append(x0, 0 * y0)
    rows = np.column_stack([first, np.hstack([x, -y]).T])
    found = solve(np.append(sign, np.zeros(len(x))), rows, bounds, rts, len(x))
    return found.x[0] if found.status == 0 else np.nan


def fdh_score(x, y, x0, y0, orientation):
    if orientation == "input":
        able = (y >= y0).all(axis=1) & (x[:, x0 == 0] == 0).all(axis=1)
        return (x[able][:, x0 > 0] / x0[x0 > 0]).max(axis=1).min() if able.any() else np.nan
    able = (x <= x0).all(axis=1)
    return (y[able][:, y0 > 0] / y0[y0 > 0]).min(axis=1).max() if able.any() else np.nan


def scores(x, y, orientation, rts, new=None):
    pairs = zip(*(new or (x, y)), strict=True)
    return np.array([score(x, y, x0, y0, orientation, rts) for x0, y0 in pairs])


def largest_slack(x, y, x0, y0, rts):
    columns, point = np.hstack([x, -y]), np.append(x0, -y0)
    found = solve(columns.sum(axis=1), columns.T, point + 1e-11, rts, len(x))
    return point.sum() - found.fun


def smooth_units(n=40, p=2, q=2, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.uniform(1, 10, (n, p))
    return x, rng.uniform(0.3, 1, (n, q)) * x.prod(axis=1, keepdims=True) ** (0.8 / p)


@st.composite
def awkward_units(draw):
    """Small integers: full of ties, duplicates and zeros."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    n, top = draw(st.integers(1, 14)), draw(st.sampled_from([2, 3, 6]))
    sides = [rng.integers(0, top, (n, draw(st.integers(1, 3)))).astype(float) for _ in range(2)]
    for side in sides:
        side[side.sum(axis=1) == 0, 0] = 1
    return sides
