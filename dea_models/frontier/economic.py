"""Cost and revenue efficiency, and their technical and allocative parts."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary

from ..base._checks import listing
from ..base._data import Columns, align, as_columns, complete_rows, get_column, index_of
from ..base._formula import caller_namespace, select_rows
from ..base._parallel import run_threads
from ..base._storage import Saveable
from ..base._summary import make_summary, numbers_table
from ..base._typing import Floats, Labelled, Missing
from ._frontiers import stacks
from ._tables import facts, group_column, known, resolved_notes, sections, variables_note
from ._technology import Orientation, ReturnsToScale, Solution, Technology, mix, snap
from .model import DEA
from .results import DEAResults

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = ["CostDEA", "EconomicResults", "RevenueDEA"]


def _optimum(whole: Technology, solution: Solution, prices: Floats) -> tuple[Floats, int]:
    """Return each unit's best quantities at its prices, and how many were solved again.

    Valued at one unit's prices, the priced side is a single variable of an ordinary programme.
    """
    side, other = ("inputs", "outputs") if whole.orientation == "input" else ("outputs", "inputs")
    priced, held = getattr(whole, side), getattr(whole, other)
    members, units = (
        np.flatnonzero(solution.distances == 1.0),
        np.flatnonzero(~np.isnan(prices).any(axis=1)),
    )
    best, resolved = np.full(priced.shape, np.nan), []

    def run(span: slice) -> None:
        rows = units[span]
        sets: Any = {side: (prices[rows] @ priced[members].T)[..., None], other: held[members]}
        points = {
            side: (prices[rows] * priced[rows]).sum(axis=1)[:, None, None],
            other: held[rows, None],
        }
        found = replace(whole, **sets).measure_stack(**points)
        best[rows] = mix(priced[members], found.peers[:, 0], found.weights[:, 0])
        resolved.append(found.n_resolved)

    run_threads(run, stacks(len(units), len(members)), whole.workers)
    return best, sum(resolved)


class _Economic:
    _kind: ClassVar[str]
    _orientation: ClassVar[Orientation]

    def __init__(
        self,
        *,
        inputs: Any,
        outputs: Any,
        prices: Any,
        rts: ReturnsToScale = "vrs",
        groups: Any = None,
        missing: Missing = "none",
    ) -> None:
        options: Any = {
            "orientation": self._orientation,
            "rts": rts,
            "groups": groups,
            "missing": missing,
        }
        self.frontier = DEA(inputs=inputs, outputs=outputs, **options)
        self._read_prices(prices, index_of(inputs), missing)

    @property
    def _names(self) -> list[str]:
        return (
            self.frontier.input_names
            if self._orientation == "input"
            else self.frontier.output_names
        )

    def _read_prices(self, prices: Any, index: pd.Index | None, missing: str) -> None:
        names, kept = self._names, self.frontier._kept
        if isinstance(prices, pd.Series) and set(prices.index) == set(names):
            prices = prices.to_dict()
        if isinstance(prices, Mapping):
            if set(prices) != set(names):
                raise ValueError(
                    f"prices must have the keys {listing(names)}, not {listing(prices)}."
                )
            parts = [
                np.full(len(kept), prices[n]) if np.isscalar(prices[n]) else prices[n]
                for n in names
            ]
            prices = pd.DataFrame(
                {
                    n: align(p, index, len(kept), "prices").array
                    for n, p in zip(names, parts, strict=True)
                },
                index,
            )
        elif np.ndim(prices) < 2 and np.size(prices) == len(names) and not isinstance(prices, str):
            prices = np.tile(prices, (len(kept), 1))
        table = align(prices, index, len(kept), "prices")
        if table.ndim == 2 and set(table.columns) == set(names):
            table = table[names]
        values = as_columns(
            table.iloc[kept].set_axis(self.frontier._rows), "prices", "price"
        ).values
        if values.shape[1] != len(names):
            raise ValueError(f"prices needs a column for each of {listing(names)}, in that order.")
        columns = Columns(values, [f"price of {name}" for name in names], self.frontier._rows)
        if (values <= 0).any():
            raise ValueError(f"Prices must be positive, unlike {columns.locate(values <= 0)}.")
        self.prices, self.n_missing_prices = (
            values,
            int((~complete_rows(columns.gaps(), columns.rows, missing)).sum()),
        )

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Any,
        prices: Any,
        *,
        rts: ReturnsToScale = "vrs",
        groups: Any = None,
        missing: Missing = "drop",
        subset: Any = None,
        eval_env: Any = 0,
    ) -> Self:
        """Create the model from a formula and a table.

        Parameters
        ----------
        formula, data, rts, groups, missing, subset, eval_env
            As in `DEA.from_formula`.
        prices : dict, list or str
            A dict from each priced variable to its price's column, or to one number for all units.
            A list, or a sum such as ``"wage + rent"``, gives them in the formula's order.

        Returns
        -------
        model
        """
        model, frame = cls.__new__(cls), select_rows(data, subset)
        options: Any = {"rts": rts, "groups": groups, "missing": missing, "subset": subset}
        options |= {"orientation": cls._orientation, "eval_env": caller_namespace(eval_env)}
        model.frontier = DEA.from_formula(formula, data, **options)
        prices = [part.strip() for part in prices.split("+")] if isinstance(prices, str) else prices
        if isinstance(prices, list | tuple):
            if len(prices) != len(model._names):
                raise ValueError(f"prices needs one entry for each of {listing(model._names)}.")
            prices = dict(zip(model._names, prices, strict=True))
        if isinstance(prices, Mapping):
            prices = {
                name: get_column(frame, p) if isinstance(p, str) else p
                for name, p in prices.items()
            }
        model._read_prices(prices, frame.index, missing)
        return model

    def fit(self, *, n_jobs: int | None = None) -> "EconomicResults":
        """Find each unit's best quantities at its own prices.

        Parameters
        ----------
        n_jobs : int, optional
            The number of threads; every core by default.

        Returns
        -------
        EconomicResults
        """
        technical, members = self.frontier.fit(n_jobs=n_jobs), self.frontier._members
        found = [
            _optimum(technical._technology(g), s, self.prices[members[g]])
            for g, s in enumerate(technical._solutions)
        ]
        best, resolved = zip(*found, strict=True)
        return EconomicResults(self, technical, self.frontier._gather(list(best)), sum(resolved))


class CostDEA(_Economic):
    r"""Cost efficiency: the least cost of a unit's outputs at its prices, over its actual cost.

    Parameters
    ----------
    inputs, outputs, rts, groups
        As in `DEA`.
    prices : array_like or dict
        Positive input prices: a row per unit, or one row for all. Columns go by position, unless
        they are named as the inputs are.
    missing : {"none", "drop", "raise"}
        As in `DEA`. With "drop", a unit that lacks only a price shapes the frontier, and is
        counted in ``n_missing_prices``.

    Notes
    -----
    The least cost is :math:`\min \{w'X'\lambda : Y'\lambda \ge y_0\}`, with the weights of `DEA`.

    Examples
    --------
    >>> import dea_models as dm
    >>> inputs = [[1, 2], [2, 1], [2, 4], [3, 4]]
    >>> dm.CostDEA(inputs=inputs, outputs=[1, 1, 1, 1], prices=[2, 1]).fit().scores.round(2)
    array([1. , 0.8, 0.5, 0.4])
    """

    _kind, _orientation = "cost", "input"


class RevenueDEA(_Economic):
    """Revenue efficiency: the most revenue from a unit's inputs, over its actual revenue.

    Parameters
    ----------
    inputs, outputs, prices, rts, groups, missing
        As in `CostDEA`, but the prices are those of the outputs.
    """

    _kind, _orientation = "revenue", "output"


class EconomicResults(Saveable):
    """Cost efficiency (up to 1) or revenue efficiency (1 or more), as a product of two parts.

    Made by `CostDEA.fit` and `RevenueDEA.fit`.

    Attributes
    ----------
    frontier : DEAResults
        The technical scores.
    n_missing, n_missing_prices : int
        The numbers of units dropped, and of those with a technical score only.
    """

    def __init__(
        self, model: _Economic, frontier: DEAResults, best: Floats, n_resolved: int
    ) -> None:
        self.model, self.frontier, self._best = model, frontier, best
        self.nobs, self.n_resolved = frontier.nobs, frontier.n_resolved + n_resolved
        self.n_missing, self.n_missing_prices = frontier.n_missing, model.n_missing_prices
        used = frontier.model.inputs if model._orientation == "input" else frontier.model.outputs
        self._observed, self._optimal = ((model.prices * part).sum(axis=1) for part in (used, best))

    @property
    def scores(self) -> Labelled:
        """The optimal cost or revenue over the observed one."""
        return self.frontier._label(
            snap(self._optimal / self._observed), f"{self.model._kind}_efficiency"
        )

    @property
    def technical_efficiency(self) -> Labelled:
        """The radial part: the Farrell score."""
        return self.frontier._label(np.asarray(self.frontier.scores), "technical_efficiency")

    @property
    def allocative_efficiency(self) -> Labelled:
        """The part that is due to the mix: `scores` over `technical_efficiency`."""
        ratios = np.asarray(self.scores) / np.asarray(self.frontier.scores)
        return self.frontier._label(snap(ratios), "allocative_efficiency")

    @property
    def targets(self) -> Labelled:
        """The inputs that minimise cost, or the outputs that maximise revenue."""
        return self.frontier._label(self._best, self.model._names)

    def to_frame(self) -> pd.DataFrame:
        """Gather the results in a table with one row per unit.

        Returns
        -------
        DataFrame
            ``cost_efficiency``, ``technical_efficiency``, ``allocative_efficiency``, ``cost``,
            ``optimal_cost`` and any ``group``; or the same for revenue.
        """
        kind, model = self.model._kind, self.frontier.model
        parts = (
            self.scores,
            self.technical_efficiency,
            self.allocative_efficiency,
            self._observed,
            self._optimal,
        )
        names = [f"{part}_efficiency" for part in (kind, "technical", "allocative")] + [
            kind,
            f"optimal_{kind}",
        ]
        return pd.DataFrame(np.column_stack(parts), model._rows, names).assign(
            **group_column(model)
        )

    def summary(self, title: str | None = None) -> Summary:
        """Tabulate the mean of each kind of efficiency, overall and by group.

        Parameters
        ----------
        title : str, optional
            Replaces the default title.

        Returns
        -------
        statsmodels.iolib.summary.Summary
        """
        kind, model, table = (
            self.model._kind,
            self.frontier.model,
            self.to_frame().iloc[:, :3].to_numpy(),
        )
        parts = sections(model)
        table = np.where(np.isnan(table[:, :1]), np.nan, table)
        columns: dict[str, Any] = {
            "priced units": [int(np.isfinite(table[rows, 0]).sum()) for rows in parts.values()],
            "efficient": [int((table[rows, 0] == 1).sum()) for rows in parts.values()],
        }
        for name, values in zip((kind, "technical", "allocative"), table.T, strict=True):
            columns[name] = [known(values[rows]).mean() for rows in parts.values()]
        meaning = f"Figures are means. A unit's {kind} efficiency is technical times allocative."
        top = facts(
            model,
            title or f"{kind.title()} Efficiency Results",
            right=[("No prices", self.n_missing_prices)],
        )
        return make_summary(
            [top, numbers_table(parts, columns)],
            [variables_note(model), meaning, *resolved_notes(self.n_resolved)],
        )

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """Draw allocative against technical efficiency.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from ._plots import plot_parts

        return plot_parts(self.to_frame(), ax)
