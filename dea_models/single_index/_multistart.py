"""The search for the highest maximum: several starts, trimming, and the choice of bandwidth.

See "Search" in docs/regression-methods.md.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..base._typing import Floats, Mask
from ._bandwidth import cross_validate, rule_of_thumb, solve_bandwidth_rule
from ._index import Index
from ._kernels import KERNELS
from ._objective import Objective
from ._search import OptimizeResult, maximize
from ._starts import data_driven_starts, random_starts, spaced_rows
from ._sums import kernel_sums

# The starts are compared on at most this many rows.
MAX_SEARCH_ROWS = 10_000
# The gradients that end a rough and a final search, in standard errors of the estimate.
_ROUGH_TOL = 0.03
_FINAL_TOL = 1e-5
# The first search from a start: its trimming, and its bandwidth over the rule of thumb.
_FIRST_TRIM = 0.05
_FIRST_BANDWIDTH_FACTOR = 1.25
# The bandwidth rule and the search alternate at most this many times.
_MAX_ALTERNATIONS = 8
# One less the correlation of two indexes that are the same, and of two that lead to one maximum.
_SAME_INDEX = 1e-5
_SAME_BASIN = 0.01
# Random starts are tried until so many starts agree on the best maximum.
_AGREEING_STARTS = 3


class TrimmedOptimum(NamedTuple):
    """A maximum, and the objective whose maximum it is: trimmed rows have no weight in it."""

    optimum: OptimizeResult
    objective: Objective


@dataclass(frozen=True, kw_only=True)
class MultistartSearch:
    """The settings of a fit's search.

    Without a given ``bandwidth``, one is chosen ``by_rule``, or else jointly with the coefficients.
    """

    index: Index
    bandwidth: float | None
    by_rule: bool
    trim: float
    maxiter: int
    tol: float = _FINAL_TOL

    def compare_starts(
        self, objective: Objective, start: Floats | None
    ) -> dict[str, OptimizeResult]:
        """Maximise roughly from each start, on a sample of a large table. The best comes first.

        Each result's value is the criterion's mean, on the rows that no start trims.
        """
        all_rows = np.flatnonzero(objective.smoother_weights)
        rows = all_rows[spaced_rows(len(all_rows), MAX_SEARCH_ROWS)]
        search = replace(self, index=self.index.with_exog(self.index.exog[rows]))
        optima, common = search._maximize_from_starts(objective.take(rows), start)

        to_all_rows = (len(rows) / len(all_rows)) ** 0.2  # A bandwidth falls as n^-0.2.
        total_weight = common.criterion_weights.sum()
        ranked = {}
        for name in sorted(optima, key=lambda name: -optima[name].value):
            optimum = optima[name]
            ranked[name] = optimum._replace(
                bandwidth=optimum.bandwidth * to_all_rows, value=optimum.value / total_weight
            )
        return ranked

    def trim_and_maximize(self, objective: Objective, start: OptimizeResult) -> TrimmedOptimum:
        """Trim by the index at ``start``, and maximise to the final tolerance."""
        untrimmed = _untrimmed_rows(objective, self.index, start.coef, self.trim)
        objective = objective.reweighted(criterion=untrimmed)
        optimum = self._maximize(objective, start, self.tol)
        if not optimum.converged and optimum.iterations < self.maxiter:
            # It stalled, in coordinates that were scaled for the start. A new search rescales them.
            optimum = self._maximize(objective, optimum, self.tol)
        return TrimmedOptimum(optimum, objective)

    def _maximize_from_starts(
        self, objective: Objective, start: Floats | None
    ) -> tuple[dict[str, OptimizeResult], Objective]:
        """Return each start's maximum, and the objective on the rows that none of them trims."""
        index = self.index
        starts = data_driven_starts(objective, index) if start is None else {"start_params": start}
        first = {name: self._first_search(objective, coef) for name, coef in starts.items()}

        common_rows = objective.criterion_weights > 0
        for optimum in first.values():
            common_rows &= _untrimmed_rows(objective, index, optimum.coef, self.trim)
        common = objective.reweighted(criterion=common_rows)

        optima: dict[str, OptimizeResult] = {}
        for name, optimum in first.items():
            for earlier in optima:
                if _same_direction(index, first[earlier].coef, optimum.coef, _SAME_INDEX):
                    optima[name] = optima[earlier]
                    break
            else:
                optima[name] = self._comparable_maximum(common, optimum)
        if start is None and self.by_rule:
            higher = self._try_random_starts(common, list(optima.values()))
            if higher is not None:
                optima["scattered"] = higher
        return optima, common

    def _first_search(self, objective: Objective, coef: Floats) -> OptimizeResult:
        """Maximise at a wide bandwidth, which smooths away the objective's small local maxima."""
        over_spread = objective.kernel.equivalent_bandwidth * rule_of_thumb(len(objective.y))
        if self.by_rule:
            over_spread *= _FIRST_BANDWIDTH_FACTOR
        start = OptimizeResult(coef, over_spread * self.index.spread(coef))
        untrimmed = _untrimmed_rows(objective, self.index, coef, _FIRST_TRIM)
        return maximize(
            objective.reweighted(criterion=untrimmed),
            self.index,
            start,
            mode="proportional",
            tol=_ROUGH_TOL,
            maxiter=self.maxiter,
        )

    def _comparable_maximum(self, objective: Objective, start: OptimizeResult) -> OptimizeResult:
        """Maximise roughly, and give the result a value that can be compared with another's."""
        optimum = self._maximize(objective, start, _ROUGH_TOL)
        if self.bandwidth is not None or not self.by_rule:
            return optimum
        # The rule's bandwidth flattens the link, and would favour the index that hides this best.
        t = self.index.values(optimum.coef)
        return optimum._replace(value=cross_validate(objective, t, optimum.bandwidth).value)

    def _try_random_starts(
        self, objective: Objective, optima: list[OptimizeResult]
    ) -> OptimizeResult | None:
        """Add random starts until enough agree on the best maximum. Return it if it is new."""
        optima = list(optima)
        higher = None
        for coef in random_starts(self.index):
            best = _highest(optima)
            if len(self._in_same_basin(optima, best)) >= _AGREEING_STARTS:
                break
            first = self._first_search(objective, coef)
            known = self._in_same_basin(optima, first)
            optimum = _highest(known) if known else self._comparable_maximum(objective, first)
            optima.append(optimum)
            if optimum.value > best.value:
                higher = optimum
        return higher

    def _in_same_basin(
        self, optima: list[OptimizeResult], reference: OptimizeResult
    ) -> list[OptimizeResult]:
        return [
            optimum
            for optimum in optima
            if _same_direction(self.index, optimum.coef, reference.coef, _SAME_BASIN)
        ]

    def _maximize(self, objective: Objective, start: OptimizeResult, tol: float) -> OptimizeResult:
        """Maximise with the model's choice of bandwidth, and normalise the result."""
        index = self.index
        if self.bandwidth is not None:
            # A given bandwidth is in the units of the normalised index.
            start = OptimizeResult(_normalized(index, start.coef), self.bandwidth)
            optimum = maximize(objective, index, start, mode="fixed", tol=tol, maxiter=self.maxiter)
            return optimum._replace(coef=_normalized(index, optimum.coef), bandwidth=self.bandwidth)
        if self.by_rule:
            optimum = self._maximize_by_rule(objective, start, tol)
        else:
            optimum = maximize(objective, index, start, mode="joint", tol=tol, maxiter=self.maxiter)
        coef = _normalized(index, optimum.coef)
        rescaling = index.spread(coef) / index.spread(optimum.coef)
        return optimum._replace(coef=coef, bandwidth=optimum.bandwidth * rescaling)

    def _maximize_by_rule(
        self, objective: Objective, start: OptimizeResult, tol: float
    ) -> OptimizeResult:
        """Alternate between the bandwidth rule and a search, until the bandwidth settles."""
        index = self.index
        n_params = index.free_directions(start.coef).shape[1]
        bandwidth_tol = max(5 * tol, 0.005)  # A relative change.
        optimum = start
        for alternation in range(_MAX_ALTERNATIONS):
            # The rule works on an index with a spread of 1.
            spread = index.spread(optimum.coef)
            t = index.values(optimum.coef) / spread
            previous = optimum.bandwidth / spread
            h, on_upper_bound = solve_bandwidth_rule(
                objective, t, n_params, start=previous, tol=bandwidth_tol
            )
            if alternation > 0 and abs(np.log(h / previous)) < bandwidth_tol:
                break
            start = OptimizeResult(optimum.coef, h * spread)
            optimum = maximize(
                objective, index, start, mode="proportional", tol=tol, maxiter=self.maxiter
            )
            optimum = optimum._replace(bound=int(on_upper_bound))
        return optimum


def _untrimmed_rows(objective: Objective, index: Index, coef: Floats, trim: float) -> Mask:
    """Mark the criterion's rows, but for the share ``trim`` where the index is sparsest."""
    keep = objective.criterion_weights > 0
    n_trimmed = int(trim * keep.sum())
    if n_trimmed == 0:
        return keep
    is_neighbour = np.sign(objective.smoother_weights)
    h = index.spread(coef) * rule_of_thumb(is_neighbour.sum())
    (density,) = kernel_sums(KERNELS["gaussian"], index.values(coef) / h, is_neighbour[None]).sums
    sparsest = np.argpartition(np.where(keep, density, np.inf), n_trimmed)[:n_trimmed]
    keep[sparsest] = False
    return keep


def _normalized(index: Index, coef: Floats) -> Floats:
    return index.to_coef(index.to_params(coef))


def _highest(optima: list[OptimizeResult]) -> OptimizeResult:
    return max(optima, key=lambda optimum: optimum.value)


def _same_direction(index: Index, coef: Floats, other: Floats, tol: float) -> bool:
    correlation = np.corrcoef(index.values(coef), index.values(other))[0, 1]
    return bool(abs(correlation) > 1 - tol)
