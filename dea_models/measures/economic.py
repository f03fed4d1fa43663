"""Cost and revenue efficiency, and their technical and allocative parts."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from ..base._options import Orientation, ReturnsToScale
from ..base._progress import Progress
from ..base._typing import (
    Axes,
    Data,
    EvalEnv,
    Figure,
    Floats,
    Ints,
    Labelled,
    Mask,
    Missing,
    Subset,
    Table,
)
from ..envelope._frontiers import error_rate
from ..envelope._priced import PricedFrontiers, best_quantities
from ..envelope._technology import Solution, Technology, snap
from ..formula._data import index_of
from ..frontier._measure import CONVEX, Measure
from ..frontier._model import Model, formula_method
from ..frontier._reading import check_all_signs, reusable, table_of
from ..frontier._results import MeasureResults
from ..frontier._rows import NewRows, Rows
from ..frontier._scored import Scored
from ..frontier._shortcuts import Shortcuts
from ..frontier._solver import Solver
from ..frontier._tables import Report, count_of, mean_of
from ..frontier._units import Units
from ..frontier._wording import Wording
from ._prices import by_variable, priced_names, read_prices
from .radial._measure import FEW_ROWS, RadialFit, RadialMeasure
from .radial.model import DEA
from .radial.results import DEAResults, Resampleable

__all__ = ["CostDEA", "EconomicResults", "RevenueDEA"]


@dataclass(frozen=True, kw_only=True)
class PricedMeasure(Measure):
    """Cost over the least cost, or the most revenue over revenue.

    ``row_parameters`` holds the prices.
    """

    name = "priced"
    returns_to_scale = (*CONVEX, "fdh")

    orientation: Orientation
    source: Data = None  # The columns or numbers that gave the prices.

    def distances(self, reference_set: Rows, rows: Rows, solver: Solver) -> Floats:
        prices = np.asarray(rows.parameters)
        filled_prices = np.nan_to_num(prices, nan=1.0)
        frontiers = PricedFrontiers(
            rows.inputs, rows.outputs, [], self.orientation, self.rts, filled_prices
        )
        inputs, outputs = reference_set.inputs, reference_set.outputs
        if inputs.ndim == 2:  # The engine takes a stack of frontiers.
            inputs, outputs = inputs[None], outputs[None]
        distances, n_resolved = frontiers.measure((inputs, outputs), np.arange(len(prices)))
        solver.resolved.append(n_resolved)
        unpriced = np.isnan(prices).any(axis=-1)
        return np.where(unpriced, np.nan, distances.reshape(unpriced.shape))

    @property
    def shortcuts(self) -> Shortcuts:
        return _PricedShortcuts(self)

    @property
    def wording(self) -> Wording:
        return _PricedWording(self)

    def rate(self, units: Units) -> float:
        unpriced = units.output_names if self.orientation == "input" else units.input_names
        return error_rate(len(unpriced) + 1, self.rts)  # Prices make their side one variable.

    def for_new_rows(self, new: NewRows) -> Self:
        given = new.parameters("prices", self.row_parameters, self.source)
        names = priced_names(new.units, self.orientation)
        prices, _ = read_prices(given, new.units, names, new.labels, new.table, "drop")
        return replace(self, row_parameters=prices)


class _PricedShortcuts(Shortcuts):
    stacks_up_to = FEW_ROWS

    def efficient_subset(self, rows: Rows, solver: Solver) -> Ints:
        radial = RadialMeasure(orientation=self.measure.orientation, rts=self.measure.rts)
        return radial.shortcuts.efficient_subset(rows, solver)


class _PricedWording(Wording):
    move = "change of mix"

    @property
    def title(self) -> str:
        return "Cost Efficiency" if self.measure.orientation == "input" else "Revenue Efficiency"


class _Economic(Model["EconomicResults"]):
    """A radial frontier, with prices on the side that its orientation names."""

    _orientation: ClassVar[Orientation]

    def __init__(
        self,
        *,
        inputs: Data,
        outputs: Data,
        prices: Data,
        rts: ReturnsToScale = "vrs",
        groups: Data = None,
        unit: Data = None,
        missing: Missing = "none",
    ) -> None:
        self.frontier = DEA(
            inputs=inputs,
            outputs=outputs,
            orientation=self._orientation,
            rts=rts,
            groups=groups,
            unit=unit,
            missing=missing,
        )
        units = self.frontier._units
        check_all_signs(units, ())
        names = priced_names(units, self._orientation)
        table = table_of(inputs)
        self.prices, self.n_missing_prices = read_prices(
            prices, units, names, index_of(inputs), table, missing
        )
        self._source = None if table is None else reusable(by_variable(prices, names))

    @classmethod
    @formula_method
    def from_formula(  # type: ignore[override]
        cls,
        formula: str,
        data: Table,
        prices: Data,
        *,
        rts: ReturnsToScale = "vrs",
        groups: Data = None,
        unit: Data = None,
        missing: Missing = "drop",
        subset: Subset = None,
        eval_env: EvalEnv = 0,
    ) -> Self:
        """Create the model from a formula and a table.

        Parameters
        ----------
        formula, data, groups, unit, missing, subset, eval_env
            As in `DEA.from_formula`.
        prices : dict, list or str
            A dict from each priced variable to its price's column, or to one number for all units.
            A list, or a sum such as ``"wage + rent"``, gives them in the formula's order.
        rts
            As in `DEA`.

        Returns
        -------
        CostDEA or RevenueDEA
        """
        return cls._from_formula(
            formula,
            data,
            subset,
            eval_env,
            prices=prices,
            rts=rts,
            groups=groups,
            unit=unit,
            missing=missing,
        )

    def _fit(self, n_jobs: int | None, progress: Progress) -> "EconomicResults":
        frontier = self.frontier.fit(n_jobs=n_jobs, progress=progress)
        units = frontier._units
        prices_by_group = (self.prices[members] for members in units.members)

        def optimise(technology: Technology, solution: Solution) -> tuple[Floats, int]:
            # The frontiers come in the order of the groups.
            return best_quantities(technology, solution, next(prices_by_group))

        quantities, n_resolved = zip(*frontier._fit.per_frontier(optimise), strict=True)
        return EconomicResults(self, frontier, units.gather(quantities), sum(n_resolved))


class CostDEA(_Economic):
    r"""Cost efficiency: the least cost of a unit's outputs at its prices, over its actual cost.

    `fit` gives `EconomicResults`.

    Parameters
    ----------
    inputs, outputs, rts, groups, unit
        As in `DEA`.
    prices : array_like or dict
        Positive input prices: a row per unit, or one row for all. Columns go by position, unless
        they are named as the inputs are.
    missing : {"none", "drop", "raise"}
        As in `DEA`. With "drop", a unit that lacks only a price shapes the frontier, and is
        counted in ``n_missing_prices``.

    See Also
    --------
    RevenueDEA : When you have the prices of the outputs.
    DEA : When you have no prices.

    Notes
    -----
    The least cost is :math:`\min \{w'X'\lambda : Y'\lambda \ge y_0\}`, with the weights of `DEA`.

    References
    ----------
    Farrell, M. J. (1957). The measurement of productive efficiency. *Journal of the Royal
    Statistical Society, Series A*, 120, 253-290.

    Färe, R., Grosskopf, S. and Lovell, C. A. K. (1985). *The measurement of efficiency of
    production*. Boston: Kluwer-Nijhoff.

    Examples
    --------
    >>> import dea_models as dm
    >>> inputs = [[1, 2], [2, 1], [2, 4], [3, 4]]
    >>> dm.CostDEA(inputs=inputs, outputs=[1, 1, 1, 1], prices=[2, 1]).fit().scores.round(2)
    array([1. , 0.8, 0.5, 0.4])
    """

    _orientation = "input"


class RevenueDEA(_Economic):
    """Revenue efficiency: the most revenue from a unit's inputs, over its actual revenue.

    `fit` gives `EconomicResults`. Scores are 1 or more, and 1 is efficient.

    Parameters
    ----------
    inputs, outputs, prices, rts, groups, unit, missing
        As in `CostDEA`, but the prices are those of the outputs.

    See Also
    --------
    CostDEA : When you have the prices of the inputs.
    DEA : When you have no prices.

    References
    ----------
    Färe, R., Grosskopf, S. and Lovell, C. A. K. (1985). *The measurement of efficiency of
    production*. Boston: Kluwer-Nijhoff.

    Examples
    --------
    >>> import dea_models as dm
    >>> outputs = [[4, 2], [2, 4], [2, 1], [1, 2]]
    >>> dm.RevenueDEA(inputs=[1, 1, 1, 1], outputs=outputs, prices=[2, 1]).fit().scores.round(2)
    array([1.  , 1.25, 2.  , 2.5 ])
    """

    _orientation = "output"


class EconomicResults(Resampleable, MeasureResults[_Economic]):
    """Cost efficiency (up to 1) or revenue efficiency (1 or more), as a product of two parts.

    Made by `CostDEA.fit` and `RevenueDEA.fit`. `scores` are the optimal cost or revenue over the
    observed one. `to_frame` has ``cost_efficiency``, ``technical_efficiency``,
    ``allocative_efficiency``, ``cost`` and ``optimal_cost``, or the same for revenue. `plot` draws
    allocative against technical efficiency.

    `bootstrap` takes prices as known. Its smoothed samples redraw technical inefficiency, and keep
    each unit's mix of inputs or outputs. For the technical part itself, use
    ``frontier.bootstrap()``.

    Attributes
    ----------
    frontier : DEAResults
        The technical scores.
    n_missing_prices : int
        The number of units that lack a price, and so have only a technical score.
    """

    def __init__(
        self, model: _Economic, frontier: DEAResults, best: Floats, n_resolved: int
    ) -> None:
        self.model = model
        self.frontier = frontier
        self._optimal_quantities = best
        self.n_resolved = frontier.n_resolved + n_resolved
        self.n_missing_prices = model.n_missing_prices
        units = frontier._units
        quantities = units.inputs if self._kind == "cost" else units.outputs
        self._observed = (model.prices * quantities).sum(axis=1)
        self._optimal = (model.prices * best).sum(axis=1)

    @cached_property
    def _scored(self) -> Scored:  # type: ignore[override]
        """The scores w'x* / w'x or p'y* / p'y, where a star marks the optimum (Farrell 1957)."""
        technical = self.frontier._fit
        measure = PricedMeasure(
            orientation=technical.orientation,
            rts=technical.rts,
            row_parameters=self.model.prices,
            source=self.model._source,
        )
        scores = snap(self._optimal / self._observed)
        return replace(self.frontier._scored, measure=measure, scores=scores)

    @property
    def _kind(self) -> str:
        return "cost" if self.frontier._scored.measure.orientation == "input" else "revenue"

    @property
    def _score_name(self) -> str:  # type: ignore[override]
        return f"{self._kind}_efficiency"

    @property
    def _efficient(self) -> Mask:
        return self._scored.scores == 1

    @property
    def technical_efficiency(self) -> Labelled:
        """The radial score of `DEA`, which takes no account of prices."""
        return self._units.label(np.asarray(self.frontier.scores), "technical_efficiency")

    @property
    def allocative_efficiency(self) -> Labelled:
        """How well the unit's mix suits its prices, as `scores` over `technical_efficiency`."""
        ratios = np.asarray(self.scores) / np.asarray(self.frontier.scores)
        return self._units.label(snap(ratios), "allocative_efficiency")

    @property
    def targets(self) -> Labelled:
        """The inputs that minimise cost, or the outputs that maximise revenue."""
        units = self._units
        return units.label(
            self._optimal_quantities, priced_names(units, self.frontier._fit.orientation)
        )

    def _distances_to_resample(self) -> tuple[RadialFit, Floats]:
        technical = self.frontier._fit
        distances = technical.to_scores(self._scored.scores)  # The scale is its own inverse.
        priced = replace(technical, distances=distances, prices=self._scored.measure.row_parameters)
        return priced, technical.distances

    def _columns(self) -> dict[str, Data]:
        return {
            self._score_name: self.scores,
            "technical_efficiency": self.technical_efficiency,
            "allocative_efficiency": self.allocative_efficiency,
            self._kind: self._observed,
            f"optimal_{self._kind}": self._optimal,
        }

    def _report(self) -> Report:
        wording = self._scored.measure.wording
        is_priced = np.isfinite(self._scored.scores)
        columns = {"priced units": count_of(is_priced), "efficient": count_of(self._efficient)}
        efficiencies = {
            self._kind: self.scores,
            "technical": self.technical_efficiency,
            "allocative": self.allocative_efficiency,
        }
        for name, values in efficiencies.items():
            columns[name] = mean_of(np.where(is_priced, values, np.nan))
        meaning = (
            f"Figures are means. A unit's {self._kind} efficiency is technical times allocative "
            "efficiency."
        )
        return Report(
            units=self._units,
            title=f"{wording.title} Results",
            columns=columns,
            notes=[self._units.variables_note(), meaning],
            setting=wording.setting,
            right=[("No prices", self.n_missing_prices)],
        )

    def _draw(self, plots: Any, ax: Axes | None) -> Figure:
        labels = {
            "technical_efficiency": "technical efficiency (1 is efficient)",
            "allocative_efficiency": "allocative efficiency",
        }
        return plots.plot_against(self.to_frame(), labels, ax)
