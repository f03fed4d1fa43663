"""The further measures from their definitions: one HiGHS call per unit."""

import numpy as np
from hypothesis import strategies as st
from scipy.optimize import linprog

from tests.measures.oracle import awkward_units


def solve(cost, upper, equal, weights, total, rts, **options):
    """Minimise, given lists of (row, bound). ``rts`` compares ``weights`` with ``total``."""
    if rts != "crs":
        sign = -1 if rts == "ndrs" else 1
        (equal if rts == "vrs" else upper).append((sign * weights, sign * total))
    parts = {}
    for kind, pairs in (("ub", upper), ("eq", equal)):
        if pairs:
            parts[f"A_{kind}"], parts[f"b_{kind}"] = zip(*pairs, strict=True)
    found = linprog(cost, **parts, **options)
    return found.fun if found.status == 0 else np.nan


def mean_shares(values, counted):
    return (
        np.divide(
            1.0, values * max((values != 0).sum(), 1), out=np.zeros(len(values)), where=values != 0
        )
        * counted
    )


def sbm(sets, unit, orientation, rts, beyond=False):
    """Use the variables of Charnes and Cooper: the scale, the weights, then the slacks."""
    data, own, (p, q, r) = np.hstack(sets), np.hstack(unit), map(len, unit)
    signs, n = np.repeat([1, -1, 1], [p, q, r]), len(data)
    saved = np.append(mean_shares(own[:p], orientation != "output"), np.zeros(q + r))
    gained = np.append(np.zeros(p), mean_shares(own[p:], orientation != "input"))
    if beyond:  # A bad output of zero stays in the mean, as the limit of small ones.
        gained *= (own[p:] != 0).sum() / max((own[p : p + q] != 0).sum() + r, 1)
    turn = -1 if beyond else 1
    moving = np.diag((saved + gained > 0) * 1.0)
    rows = np.column_stack([-signs * own, (signs * data).T, turn * moving])
    cost, scale = (np.concatenate([[1], np.zeros(n), turn * part]) for part in (-saved, gained))
    weights = np.concatenate([[-1], np.ones(n), np.zeros(len(own))])
    return solve(cost, [(row, 0) for row in rows], [(scale, 1)], weights, 0, rts)


def directional(sets, unit, move, rts, strong=False):
    """The variables are t, the weights, then the weights of idle peers."""
    (x, y, b), n = sets, len(sets[0])
    upper = [
        (np.concatenate([[g], v, v]), own) for v, own, g in zip(x.T, unit[0], move[0], strict=True)
    ]
    upper += [
        (np.concatenate([[g], -v, 0 * v]), -own)
        for v, own, g in zip(y.T, unit[1], move[1], strict=True)
    ]
    equal = [
        (np.concatenate([[g], v, 0 * v]), own)
        for v, own, g in zip(b.T, unit[2], move[2], strict=True)
    ]
    if strong:
        upper, equal = upper + equal, []
    bounds = [(None, None)] + [(0, None)] * n + [(0, None if b.size and not strong else 0)] * n
    weights = np.append(0, np.ones(2 * n))
    return -solve(weights - 1, upper, equal, weights, 1, rts, bounds=bounds)


def weighted_slacks(sets, unit, values, rts):
    """The variables are the weights, then the slacks. Beyond the set, they lead back to it."""
    data, own, n = np.hstack(sets), np.hstack(unit), len(sets[0])
    signs = np.repeat([1, -1, 1], list(map(len, unit)))
    weights = np.append(np.ones(n), np.zeros(len(own)))
    for turn in (1, -1):
        rows = np.column_stack([(signs * data).T, turn * np.diag(1.0 * (values > 0))])
        upper = list(zip(rows, signs * own, strict=True))
        found = -solve(np.append(np.zeros(n), -turn * values), upper, [], weights, 1, rts)
        if not np.isnan(found):
            break
    return found


def nonradial(sets, unit, weights, rts, strong=False):
    """The variables are each variable's share, the weights, then the weights of idle peers.

    Beyond the set, shares by which the unit worsens come in too, and only those count.
    """
    (x, y, b), n, own = sets, len(sets[0]), np.hstack(unit)
    signs, k = np.repeat([1, -1, 1], list(map(len, unit))), len(own)
    active, idle = signs * np.hstack([x, y, b]), np.hstack([x, 0 * y, 0 * b])
    rows = np.column_stack([np.diag(own), active.T, idle.T, -np.diag(own)])
    pairs = list(zip(rows, signs * own, strict=True))
    split = k if strong else k - b.shape[1]
    counted = weights * (own != 0)
    total = np.concatenate([np.zeros(k), np.ones(2 * n), np.zeros(k)])
    bounds = [(0, None)] * (k + n) + [(0, None if b.size and not strong else 0)] * n
    for beyond in (False, True):
        cost = np.concatenate([-counted * (not beyond), np.zeros(2 * n), counted])
        worse = [(0, None if beyond and weight > 0 else 0) for weight in counted]
        found = -solve(cost, pairs[:split], pairs[split:], total, 1, rts, bounds=bounds + worse)
        if not np.isnan(found):
            break
    return found


def network(x, z, y, unit, stages=True):
    """Use the weights v, w and u. Returns the score, then the least and the most of stage 1."""
    upper = [(row, 0) for row in np.block([[-x, z, 0 * y], [0 * x, -z, y]])]
    used, passed, made = (
        np.hstack([a * x[unit], b * z[unit], c * y[unit]]) for a, b, c in np.eye(3)
    )
    score = -solve(-made, upper, [(used, 1)], None, None, "crs")
    kept = [*upper, (-made, -score * (1 - 1e-12))]
    bounds = (s * solve(s * passed, kept, [(used, 1)], None, None, "crs") for s in (1, -1) * stages)
    return score, *bounds


def multiplier_score(x, y, unit, orientation, rts, fixed=None, ratios=()):
    """The variables are the input weights, the output weights and the intercept."""
    columns, own = np.hstack([x, -y]), np.append(x[unit], -y[unit])
    scaled = (np.arange(len(own)) < x.shape[1]) == (orientation == "input")
    scaled = scaled if fixed is None else scaled & ~fixed
    upper = [(np.append(-column, -1), 0) for column in columns]
    for a, b, low, high in ratios:
        first, second = np.eye(len(own) + 1)[[a, b]]
        upper += [(low * second - first, 0), (first - high * second, 0)]
    intercept = {"vrs": (None, None), "crs": (0, 0), "nirs": (0, None), "ndrs": (None, 0)}[rts]
    bounds = [(0, None)] * len(own) + [intercept]
    equal = [(np.append(abs(own) * scaled, 0), 1)]
    return abs(solve(np.append(own * ~scaled, 1), upper, equal, None, None, "crs", bounds=bounds))


@st.composite
def awkward_plants(draw):
    """Awkward units with up to two bad outputs."""
    x, y = draw(awkward_units())
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    return x, y, rng.integers(0, 4, (len(x), draw(st.integers(0, 2)))).astype(float)


def arguments(sets):
    return {"inputs": sets[0], "outputs": sets[1], "bad": sets[2] if sets[2].size else None}


def unit_of(sets, i):
    return [side[i] for side in sets]
