"""The measures that value a unit's inputs or outputs at its prices."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from ..base._checks import name_rows
from ..base._options import Orientation
from ..base._typing import Data, Floats, Ints, Mask
from ..envelope._priced import PricedFrontiers, best_quantities
from ..envelope._technology import snap
from ..frontier._measure import CONVEX, Measure
from ..frontier._rows import NewRows, Rows
from ..frontier._shortcuts import Shortcuts
from ..frontier._solver import Solved, Solver
from ..frontier._units import Units
from ..frontier._wording import Wording
from ._prices import priced_names, read_prices
from .radial._measure import FEW_ROWS, RadialMeasure

OVERSTATED = (
    "Slopes tend to be about a fifth too large, since an estimated frontier understates the "
    "allocative efficiency of a unit with an unusual mix."
)


@dataclass(frozen=True, kw_only=True)
class PricedMeasure(Measure):
    """Cost over the least cost, or the most revenue over revenue (Farrell 1957).

    ``row_parameters`` holds the prices.
    """

    options = ("orientation", "rts", "prices")
    returns_to_scale = (*CONVEX, "fdh")

    orientation: Orientation
    source: Data = None  # The columns or numbers that gave the prices.

    @property
    def radial(self) -> RadialMeasure:
        """The measure of technical efficiency on the same side."""
        return RadialMeasure(orientation=self.orientation, rts=self.rts)

    @property
    def value_name(self) -> str:
        """What prices times quantities are."""
        return "cost" if self.orientation == "input" else "revenue"

    def values(self, rows: Rows) -> Floats:
        """Return each row's actual cost w'x, or its revenue p'y."""
        quantities = rows.inputs if self.orientation == "input" else rows.outputs
        return (np.asarray(rows.parameters) * quantities).sum(axis=1)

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

    def dimension(self, units: Units) -> int:
        unpriced = units.output_names if self.orientation == "input" else units.input_names
        return len(unpriced) + 1  # Prices make their side one variable.

    def for_new_rows(self, new: NewRows) -> Self:
        given = new.parameters("prices", self.row_parameters, self.source)
        names = priced_names(new.units, self.orientation)
        prices, _ = read_prices(given, new.units, names, new.labels, new.table, "drop")
        return replace(self, row_parameters=prices)

    def for_comparison(self, rows: Ints, unit_codes: Ints, sources: Ints) -> Self:
        """Value each of the rows at its unit's prices in the ``sources``.

        Of several, the geometric mean is taken. So the general level of prices in a period, which
        moves no score, gives that period no more weight. A row that lacks a price gets no score.
        """
        prices = np.array(self.row_parameters)
        has_prices = ~np.isnan(prices).any(axis=1)
        sources = sources[has_prices[sources]]
        rows = rows[has_prices[rows]]
        log_means = pd.DataFrame(np.log(prices[sources])).groupby(unit_codes[sources]).mean()
        prices[rows] = np.exp(log_means.reindex(unit_codes[rows]).to_numpy())
        return replace(self, row_parameters=prices)

    def allocative_part(self, for_index: bool = False) -> Measure:
        if self.row_parameters is not None and self.row_parameters.shape[1] == 1:
            raise ValueError(
                f"With one {self.orientation} there is no mix to choose, so allocative efficiency "
                "is 1 in every row."
            )
        return AllocativeMeasure(
            row_joins_frontier=not for_index,
            orientation=self.orientation,
            rts=self.rts,
            row_parameters=self.row_parameters,
            source=self.source,
        )


class CostMeasure(PricedMeasure):
    """Cost over the least cost."""

    name = "cost"
    label = "Cost"
    purpose = "The share of its cost that a unit needs, at its own prices"
    orientations = ("input",)


class RevenueMeasure(PricedMeasure):
    """The most revenue over revenue."""

    name = "revenue"
    label = "Revenue"
    purpose = "The factor by which revenue could grow, at a unit's own prices"
    orientations = ("output",)


@dataclass(frozen=True, kw_only=True)
class AllocativeMeasure(PricedMeasure):
    """The distance of cost or revenue, over the radial distance to the same frontier.

    A row that lies beyond the frontier with an unusual mix is far beyond it radially, which would
    count as a bad mix. So a row that is left out of its own frontier joins it again, which puts a
    floor of 1 under both. New rows, and those of another period, keep their distances as they are.
    """

    name = "allocative"
    label = "Allocative"
    is_performance = False

    row_joins_frontier: bool = True

    def distances(self, reference_set: Rows, rows: Rows, solver: Solver) -> Floats:
        overall = super().distances(reference_set, rows, solver)
        if reference_set.inputs.ndim == 2:
            technical = self.radial.distances(reference_set, rows, solver)
        else:
            technical = self.radial.shortcuts.distances_stacked(reference_set, rows, solver)
        if not self.row_joins_frontier:
            return snap(overall / np.where(technical > 0, technical, np.nan))
        # A row with no comparable unit stays NaN. One that only lacks a radial move does not.
        return snap(np.maximum(overall, 1.0) / np.fmax(technical, 1.0))

    @property
    def shortcuts(self) -> Shortcuts:
        return _AllocativeShortcuts(self)

    @property
    def wording(self) -> Wording:
        return _AllocativeWording(self)

    def dimension(self, units: Units) -> int:
        return len(units.names)  # The ratio's error falls at the slower rate, which is radial.

    def allocative_part(self, for_index: bool = False) -> Measure:
        raise ValueError("These results are the allocative part already.")


class _StackedShortcuts(Shortcuts):
    measure: PricedMeasure
    stacks_up_to = FEW_ROWS

    def efficient_subset(self, rows: Rows, solver: Solver) -> Ints:
        return self.measure.radial.shortcuts.efficient_subset(rows, solver)


class _AllocativeShortcuts(_StackedShortcuts):
    measure: AllocativeMeasure

    def distances_given(
        self, evidence: Any, reference_set: Rows, rows: Rows, solver: Solver
    ) -> Floats:
        """Measure new rows, which change no fitted frontier."""
        measure = replace(self.measure, row_joins_frontier=False)
        return measure.distances(reference_set, rows, solver)


class _PricedShortcuts(_StackedShortcuts):
    def solve(self, rows: Rows, solver: Solver) -> Solved:
        """Score by w'x* / w'x or p'y* / p'y, where a star marks the optimum.

        The evidence is the radial solution, and the optimal quantities.
        """
        prices = np.asarray(rows.parameters)
        technical = self.measure.radial.shortcuts.solve(rows, solver)
        best, n_resolved = best_quantities(technical.engine, technical.evidence, prices)
        solver.resolved.append(n_resolved)
        optimal_values = (prices * best).sum(axis=1)
        scores = snap(optimal_values / self.measure.values(rows))
        return Solved(scores, (technical.evidence, best))


class _PricedWording(Wording):
    measure: PricedMeasure
    move = "change of mix"

    @property
    def title(self) -> str:
        return f"{self.measure.label} Efficiency"

    def index_notes(self, units: Units) -> list[str]:
        return [
            "Against a period's frontier, both of a unit's rows are valued at its prices of that "
            "period. Against a global or biennial frontier, they are valued at the geometric mean "
            "of its prices in the periods pooled."
        ]

    def why_no_score(self, units: Units, unscored: Mask) -> str:
        return f"A price is missing in {name_rows(units.rows[unscored])}, so there is no score."


class _AllocativeWording(_PricedWording):
    def notes(self, units: Units) -> list[str]:
        side = self.measure.orientation
        meaning = (
            f"The score is {self.measure.value_name} efficiency over technical efficiency. It "
            f"tells how well the mix of {side}s suits their prices."
        )
        return [meaning, *super().notes(units)]

    def index_notes(self, units: Units) -> list[str]:
        meaning = (
            f"This is the {self.measure.value_name} index over the radial one. Its efficiency "
            "change is allocative efficiency change, and its technical change is the price effect."
        )
        return [meaning, *super().index_notes(units)]
