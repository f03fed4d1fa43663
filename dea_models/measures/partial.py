"""Order-m and order-alpha frontiers, and the outliers that they show."""

import numbers
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import cast

import numpy as np
import pandas as pd

from ..base._checks import check_count
from ..base._options import ORDER, Orientation
from ..base._parallel import worker_count
from ..base._typing import Axes, Data, Figure, Floats, Labelled, Missing
from ..display._views import Facts
from ..envelope._partial import partial_scores
from ..frontier._measure import Advance, Found, Measure, Rows
from ..frontier._model import FrontierModel
from ..frontier._reading import Signed, shift_free
from ..frontier._results import MeasureResults, Source
from ..frontier._tables import Report
from ..frontier._units import Units
from ._outliers import THRESHOLD, outlier_table

__all__ = ["PartialFrontier", "PartialResults"]


@dataclass(frozen=True, kw_only=True)
class PartialMeasure(Measure):
    name, label, title = "order-m", "Order-m", "Partial Frontier"
    purpose = "Against a few rivals, so that outliers matter less"
    options, shapes, move = ("orientation", "m", "alpha"), ("fdh",), "radial move"
    limits = (0.0, np.inf)

    orientation: Orientation
    m: int | None = ORDER
    alpha: float | None = None

    def __post_init__(self) -> None:
        alpha = self.alpha
        if alpha is None:
            check_count("m", self.m, 1)
        elif self.m is not None:
            raise ValueError("Give m or alpha, and not both.")
        elif (
            not isinstance(alpha, numbers.Real)
            or isinstance(alpha, bool)
            or not 0 < float(alpha) <= 1
        ):
            raise ValueError(f"alpha must lie above 0 and up to 1, as 0.95 does, not {alpha!r}.")

    @property
    def order(self) -> tuple[int | None, Fraction | None]:
        return self.m, None if self.alpha is None else Fraction(str(float(self.alpha)))

    @property
    def signed(self) -> Signed:
        return shift_free(self.orientation, "fdh")

    def rate(self, units: Units) -> float:
        return 0.5

    def distances(self, reference_set: Rows, rows: Rows, workers: int) -> tuple[Floats, int]:
        x, y, _ = (np.vstack(pair) for pair in zip(reference_set.sides, rows.sides, strict=True))
        old = np.arange(len(x)) < len(reference_set.sides.inputs)
        scores, _ = partial_scores(x, y, self.orientation, *self.order, old, workers, None, ~old)
        return self.to_scores(scores[~old]), 0

    def solve(self, rows: Rows, workers: int, advance: Advance) -> Found:
        x, y, _ = rows.sides
        scores, rivals = partial_scores(x, y, self.orientation, *self.order, None, workers, advance)
        return Found(scores, 0, rivals)

    @property
    def setting(self) -> Facts:
        order = f"m = {self.m}" if self.alpha is None else f"alpha = {float(self.alpha):g}"
        return [("Orientation", self.orientation), ("Order", order)]

    @property
    def captions(self) -> tuple[str, str]:
        axis = f"{self.orientation} score (1 is on the frontier)"
        return f"Partial frontier, {self.setting[1][1]}", axis

    def notes(self, units: Units) -> list[str]:
        side = "below" if self.orientation == "output" else "above"
        return [f"A score {side} 1 means that the unit lies beyond the partial frontier."]

    def peer_notes(self, bad: bool) -> list[str]:
        return [
            "Peers and targets come from the best of all a unit's rivals, but order-m scores "
            "compare it with the best of only a few. So a unit above 100% can still have a peer to "
            "learn from."
        ]


class PartialResults(MeasureResults[Source]):
    """Order-m or order-alpha scores, and suspected outliers.

    Made by `PartialFrontier.fit`. Scores are on the Farrell scale, and a unit beyond the partial
    frontier lies on the other side of 1. `to_frame` has ``score``, ``efficient`` and ``n_rivals``.

    Attributes
    ----------
    model
        As in `DEAResults`.
    """

    @property
    def n_rivals(self) -> Labelled:
        """The number of each unit's rivals, itself included."""
        return self._units.label(self._units.gather(self._scored.evidence), "n_rivals")

    @cached_property
    def _outliers(self) -> pd.DataFrame:
        order = cast(PartialMeasure, self._scored.measure).order
        return outlier_table(self._units, *order, worker_count(self._scored.n_jobs))

    def outliers(self, threshold: float | None = THRESHOLD) -> pd.DataFrame:
        """List the units that lie far beyond the partial frontier of the others.

        Check their data before you drop any, because a data error and a very good unit look alike.
        A unit that is merely very inefficient moves no frontier, and is not listed.

        Parameters
        ----------
        threshold : float or None
            The least ``extremity`` that is listed. None lists every unit, in the data's order.

        Returns
        -------
        DataFrame
            The most extreme first. ``score_output`` and ``score_input`` are against the rivals that
            ``n_output`` and ``n_input`` count, which leave out the unit itself and the most
            productive twentieth of its group. ``extremity`` is how far beyond the typical unit it
            lies, in robust standard deviations of the log scores. It is the lesser of the two
            orientations', and 0 for a unit within the frontier in either. A unit with no rival at
            all is judged by its productivity at constant returns.
        """
        table = self._outliers
        if threshold is None:
            return table.copy()
        return table[table["extremity"].to_numpy() > threshold].sort_values(
            "extremity", ascending=False
        )

    def plot_outliers(self, ax: Axes | None = None, *, threshold: float = THRESHOLD) -> Figure:
        """Draw how far each unit lies beyond the others on both sides, and name the suspects.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw.
        threshold : float
            As in `outliers`.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from ..frontier._plots import plot_outliers

        return plot_outliers(self._outliers, threshold, ax)

    def _columns(self) -> dict[str, Data]:
        return super()._columns() | {"n_rivals": self.n_rivals}

    def _report(self) -> Report:
        report, alone = super()._report(), int(np.sum(self.n_rivals == 1))
        columns = {k.replace("efficient", "on or beyond"): v for k, v in report.columns.items()}
        note = f"Units with no rival but themselves ({alone}) score 1 for that reason."
        return report._replace(
            columns=columns, notes=[*report.notes, *[note] * bool(alone)], right=()
        )


class PartialFrontier(FrontierModel["PartialResults[PartialFrontier]"]):
    """Scores against a frontier that leaves out the most extreme units, so none moves it far.

    A unit's *rivals* use no more of any input (output orientation), or make no less of any output
    (input orientation). The unit counts as one of its own rivals. The order-m and order-alpha
    scores are both exact, with no simulation. `fit` gives `PartialResults`.

    Parameters
    ----------
    inputs, outputs, orientation, groups, unit, missing
        As in `DEA` with ``rts="fdh"``.
    m : int, optional
        The order-m score is the mean score against the best of m rivals drawn with replacement. It
        is the default score, with an m of 25.
    alpha : float, optional
        Give this in place of `m` for the order-alpha score, which compares a unit with the rival at
        this quantile, such as 0.95. With 1, as with a very large m, it is the FDH score.

    See Also
    --------
    DEA : For scores against the full frontier, with peers and targets.
    ScoreRegression : To learn what explains the scores.

    References
    ----------
    Cazals, C., Florens, J.-P. and Simar, L. (2002). Nonparametric frontier estimation: a robust
    approach. *Journal of Econometrics*, 106, 1-25.

    Aragon, Y., Daouia, A. and Thomas-Agnan, C. (2005). Nonparametric frontier estimation: a
    conditional quantile-based approach. *Econometric Theory*, 21, 358-389.

    Examples
    --------
    >>> import dea_models as dm
    >>> dm.PartialFrontier(inputs=[1, 1, 1, 1], outputs=[1, 1, 2, 2], m=2).fit().scores
    array([1.75 , 1.75 , 0.875, 0.875])
    """

    _kind, _results = PartialMeasure, PartialResults
    orientation: Orientation
    m: int | None
    alpha: float | None

    def __init__(
        self,
        *,
        inputs: Data,
        outputs: Data,
        m: int | None = None,
        alpha: float | None = None,
        orientation: Orientation = "output",
        groups: Data = None,
        unit: Data = None,
        missing: Missing = "none",
    ) -> None:
        m = ORDER if m is None and alpha is None else m
        data = {"inputs": inputs, "outputs": outputs, "groups": groups, "unit": unit}
        super().__init__(**data, missing=missing, m=m, alpha=alpha, orientation=orientation)
