"""Scale efficiency, and each unit's returns to scale."""

from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary

from ..base._formula import caller_namespace
from ..base._storage import Saveable
from ..base._summary import make_summary, numbers_table
from ..base._typing import Floats, Labelled, Missing, Seed
from ..resampling._runner import Progress
from ._smoothing import Bandwidth
from ._tables import facts, group_column, sections, variables_note
from ._technology import OTHER_NAMES, Orientation, snap
from .model import DEA
from .scale_test import ScaleTestResults, run_scale_test

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = ["ScaleEfficiency", "ScaleResults"]

KINDS = ("increasing", "constant", "decreasing")


class ScaleEfficiency:
    """How far each unit is from the most productive size, and on which side.

    Parameters
    ----------
    inputs, outputs, orientation, groups, missing
        As in `DEA`.

    Examples
    --------
    >>> import dea_models as dm
    >>> dm.ScaleEfficiency(inputs=[1, 2, 4], outputs=[1, 4, 6]).fit().returns_to_scale.tolist()
    ['increasing', 'constant', 'decreasing']
    """

    def __init__(
        self,
        *,
        inputs: Any,
        outputs: Any,
        orientation: Orientation = "output",
        groups: Any = None,
        missing: Missing = "none",
    ) -> None:
        self.frontier = DEA(
            inputs=inputs, outputs=outputs, orientation=orientation, groups=groups, missing=missing
        )

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Any,
        *,
        orientation: Orientation = "output",
        groups: Any = None,
        missing: Missing = "drop",
        subset: Any = None,
        eval_env: Any = 0,
    ) -> Self:
        """Create the model from a formula and a table.

        Parameters
        ----------
        formula, data, orientation, groups, missing, subset, eval_env
            As in `DEA.from_formula`.

        Returns
        -------
        ScaleEfficiency
        """
        model, rows = (
            cls.__new__(cls),
            {"missing": missing, "subset": subset, "eval_env": caller_namespace(eval_env)},
        )
        model.frontier = DEA.from_formula(
            formula, data, orientation=orientation, groups=groups, **rows
        )
        return model

    def fit(self, *, n_jobs: int | None = None) -> "ScaleResults":
        """Score the units under variable, constant and non-increasing returns.

        Parameters
        ----------
        n_jobs : int, optional
            The number of threads; every core by default.

        Returns
        -------
        ScaleResults
        """
        return ScaleResults(self, n_jobs)


class ScaleResults(Saveable):
    """Scale efficiencies and returns to scale, made by `ScaleEfficiency.fit`.

    Attributes
    ----------
    vrs, crs, nirs : DEAResults
        The three frontiers behind them.
    """

    def __init__(self, model: ScaleEfficiency, n_jobs: int | None) -> None:
        self.model, frontier = model, model.frontier
        self.vrs, self.crs, self.nirs = (
            frontier._with_rts(rts).fit(n_jobs=n_jobs) for rts in ("vrs", "crs", "nirs")
        )

    def _ratios(self, other: Any) -> Floats:
        return snap(self.vrs._distances / other._distances)

    @property
    def scale_efficiency(self) -> Labelled:
        """Efficiency under constant returns over that under variable ones: at most 1."""
        return self.vrs._label(self._ratios(self.crs), "scale_efficiency")

    @property
    def returns_to_scale(self) -> Labelled:
        """The returns where each unit meets the frontier: increasing, constant or decreasing."""
        kinds = np.where(
            self._ratios(self.crs) == 1, 1, np.where(self._ratios(self.nirs) == 1, 2, 0)
        )
        return self.vrs._label(np.array(KINDS, dtype=object)[kinds], "returns_to_scale")

    def test(
        self,
        null: Literal["crs", "nirs"] = "crs",
        nrep: int = 2000,
        rng: Seed = None,
        n_jobs: int | None = None,
        *,
        bandwidth: Bandwidth = "silverman",
        progress: Progress = None,
    ) -> ScaleTestResults:
        """Test constant or non-increasing returns against variable ones, by the bootstrap.

        Parameters
        ----------
        null : {"crs", "nirs"}
            The hypothesis, under which the samples are drawn.
        nrep, rng, n_jobs, bandwidth, progress
            As in `DEAResults.bootstrap`.

        Returns
        -------
        ScaleTestResults
        """
        return run_scale_test(
            self, OTHER_NAMES.get(null, null), nrep, rng, n_jobs, bandwidth, progress
        )

    def to_frame(self) -> pd.DataFrame:
        """Gather the results in a table with one row per unit.

        Returns
        -------
        DataFrame
            ``score_vrs``, ``score_crs``, ``scale_efficiency``, ``returns_to_scale``, and any
            ``group``.
        """
        columns = {"score_vrs": self.vrs.scores, "score_crs": self.crs.scores}
        columns |= {name: getattr(self, name) for name in ("scale_efficiency", "returns_to_scale")}
        table = {name: np.asarray(values) for name, values in columns.items()}
        return pd.DataFrame(table | group_column(self.vrs.model), self.vrs.model._rows)

    def summary(self, title: str | None = None) -> Summary:
        """Tabulate the mean scale efficiency, and count the units by their returns.

        Parameters
        ----------
        title : str, optional
            Replaces the default title.

        Returns
        -------
        statsmodels.iolib.summary.Summary
        """
        model, ratios, kinds = (
            self.vrs.model,
            self._ratios(self.crs),
            np.asarray(self.returns_to_scale),
        )
        parts = sections(model)
        columns: dict[str, Any] = {"units": [len(rows) for rows in parts.values()]}
        columns["mean scale efficiency"] = [ratios[rows].mean() for rows in parts.values()]
        columns |= {
            kind: [int((kinds[rows] == kind).sum()) for rows in parts.values()] for kind in KINDS
        }
        meaning = "A unit with increasing returns is below the most productive size for its mix."
        top = facts(model, title or "Scale Efficiency Results", rts=False)
        return make_summary(
            [top, numbers_table(parts, columns)],
            [variables_note(model), meaning, *self.vrs._cautions()],
        )

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """Draw scale efficiency against size, coloured by the returns to scale.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from ._plots import plot_scale

        return plot_scale(self.vrs.model, self.to_frame(), KINDS, ax)
