"""What a single-index fit reads from its link: fitted values, predictions and bands."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..base._checks import check_choice, name_rows
from ..base._typing import Axes, Data, Figure, Floats, Label, Labelled, Mask
from ..base._warnings import warn
from ..base.exceptions import ExtrapolationWarning
from ..formula._data import Columns, labelled
from ..regression._observations import need_data
from ..regression._results import FittedResults
from ..regression.effects import PredictionResults
from ._band import LocalPolynomial
from ._blend import Blend, Guide
from ._link import Link
from ._search import OptimizeResult
from ._specification import Specification
from ._table import LEAST_NEIGHBOURS, look_up, tabulate


class FittedLink(FittedResults):
    """The part of `SingleIndexResults` that evaluates the link."""

    _peak: OptimizeResult
    _link: Link
    _trimmed: Mask
    _left_out_resid: Floats
    _blend: Blend | None
    _table: pd.DataFrame | None = None  # What ``remove_data`` leaves of the link.

    @property
    def _spec(self) -> Specification:
        return self.model._specification()

    @property
    def _curve(self) -> Blend | Link:
        """The link that predictions use."""
        return self._blend or self._link

    @property
    def link_bandwidth(self) -> float:
        """The bandwidth of the kernel's means. The tabulated link uses twice as much."""
        return self._link.bandwidth

    @property
    def link_prior(self) -> float:
        """The weight that predictions give to a GLM of the index, as a number of neighbours."""
        return 0.0 if self._blend is None else self._blend.prior

    @property
    def fittedvalues(self) -> Floats:
        """The prediction for each row."""
        need_data(self._observed.sample)
        return self._curve.evaluate(self._link.index)[0]

    @property
    def resid(self) -> Floats:
        """The response less its fitted mean."""
        return self._observed.response - self.fittedvalues

    def _place(self, exog: Data, transform: bool) -> tuple[Columns, Floats, Mask]:
        """Return new rows, their index, and which of them have one."""
        rows = self._rows(exog, transform)
        at = self._spec.index.on(rows.values).values(self._peak.point)
        return rows, at, np.isfinite(at)

    def _read_link(self, rows: Columns, at: Floats, known: Mask) -> Floats:
        """Return the link and its derivative, and warn of rows far from the sample."""
        found = np.full((2, len(at)), np.nan)
        if self._table is None:
            found[:, known] = self._curve.evaluate(at[known])
            far = self._link.locate(at[known])[1]
            problem = (
                "is far from any in the sample. The link is unknown there, so the value given is "
                "a guess, and has no interval."
            )
        else:
            found[:, known] = look_up(self._table, at[known])
            far = np.isnan(found[0, known])
            problem = (
                f"had fewer than {LEAST_NEIGHBOURS} neighbours in the sample. remove_data() kept "
                "no link there, so the prediction is NaN. Use results that have their data."
            )
        if far.any():
            warn(f"The index in {name_rows(rows.rows[known][far])} {problem}", ExtrapolationWarning)
        return found

    def _forget_link(self) -> None:
        """Replace the link's rows by a table."""
        if self._table is not None:
            return
        self._table = tabulate(self._link, self._curve)
        nothing = np.empty(0)
        self._link = replace(self._link, index=nothing, y=nothing, weights=nothing)
        if self._blend is not None:
            # The guide holds the median index, and the greatest count.
            guide = replace(self._blend.guide, origin=np.nan, highest=np.nan)
            self._blend = replace(self._blend, link=self._link, guide=guide)

    def predict(
        self,
        exog: Data = None,
        transform: bool = True,
        *,
        which: Literal["mean", "index", "derivative"] = "mean",
    ) -> Labelled:
        """Predict for each row.

        Parameters
        ----------
        exog : DataFrame or array_like, optional
            New rows; by default those of the fit. A row with a missing value gets NaN.
        transform : bool
            Whether to apply the model's formula to `exog`.
        which : {"mean", "index", "derivative"}
            The link at the row's index, the index itself, or the link's derivative there. Beyond
            the sample's range, the kernel's part of the link is flat.

        Returns
        -------
        Series or ndarray
        """
        check_choice("which", which, ("mean", "index", "derivative"))
        rows, at, known = self._place(exog, transform)
        found = at if which == "index" else self._read_link(rows, at, known)[int(which != "mean")]
        return labelled(found, rows.index, None)

    def _local_polynomial(self) -> LocalPolynomial:
        need_data(self._observed.sample)
        return LocalPolynomial(
            self._link, self._left_out_resid, self.model.family, self._spec.twins, self._cov_choice
        )

    def _errors_by_params(self, exog: Floats, at: Floats) -> Floats:
        """Return the standard errors that the index's direction gives to predictions."""
        index, point = self._spec.index, self._peak.point
        turns = index.turns(point)
        moves = index.on(exog).jacobian(point) @ turns
        by_turn = self._link.tangents(at, moves, index.jacobian(point) @ turns)
        return np.linalg.norm(by_turn @ (index.turns_by_param(point) @ self._cov_root), axis=1)

    def get_prediction(
        self,
        exog: Data = None,
        transform: bool = True,
        row_labels: Sequence[Label] | pd.Index | None = None,
    ) -> PredictionResults:
        """Predict means, with errors that allow for smoothing and for the coefficients.

        A squared error is the sum of three: that of `link`, that which the coefficients cause, and
        the prediction's distance from `link`, which measures its bias. So the intervals hold
        whether or not the GLM that `predict` leans on is right. Far from every row they are NaN.

        Parameters
        ----------
        exog, transform
            As in `predict`.
        row_labels : list, optional
            A label for each row, in place of the table's index.

        Returns
        -------
        PredictionResults
        """
        local = self._local_polynomial()
        rows, at, known = self._place(exog, transform)
        means = self._read_link(rows, at, known)[0]
        unbiased, by_link = local.interpolate(at[known])
        by_params = self._errors_by_params(rows.values[known], at[known])
        errors = np.full(len(at), np.nan)
        errors[known] = np.sqrt(by_link**2 + by_params**2 + (means[known] - unbiased) ** 2)
        df = self._df_inference
        predictions = PredictionResults(means, errors, rows.index, df, limits=local.limits)
        return predictions._relabelled(row_labels)

    def link(self, index: ArrayLike | None = None, alpha: float = 0.05) -> pd.DataFrame:
        """Tabulate what the data say of the link and its derivative, beside a GLM's curve.

        The link is a local quadratic of the response on the fitted index, and its derivative comes
        from a local cubic. Neither leans on the GLM, as `predict` does. The bands are pointwise,
        and allow for the fit's clusters.

        Parameters
        ----------
        index : array_like, optional
            Values of the index; by default 200 across the rows that were not trimmed.
        alpha : float
            0.05 gives 95% bands.

        Returns
        -------
        DataFrame
            ``link``, ``se``, ``lower`` and ``upper``; then ``derivative``, ``derivative_se``,
            ``derivative_lower`` and ``derivative_upper``; then ``glm`` and ``derivative_glm``, from
            a linear, logit or Poisson regression on the index. All are NaN far from every row.
        """
        local = self._local_polynomial()
        df = self._df_inference
        if index is None:
            index = self._link.grid(~self._trimmed)
        at = np.atleast_1d(np.asarray(index, dtype=float))
        means, errors = local.evaluate(at)
        level = PredictionResults(means, errors, None, df, limits=local.limits)
        slopes, slope_errors = local.evaluate(at, derivative=1)
        derivative = PredictionResults(slopes, slope_errors, None, df)
        glm = Guide.fit(self.model.family, self._link).evaluate(at)
        values = np.column_stack(
            [level.summary_frame(alpha), derivative.summary_frame(alpha), *glm]
        )
        values[np.isnan(means)] = np.nan
        names = ["link", "se", "lower", "upper", "derivative"]
        names += [f"derivative_{name}" for name in names[1:4]]
        return pd.DataFrame(values, pd.Index(at, name="index"), [*names, "glm", "derivative_glm"])

    def plot_link(
        self, ax: Axes | None = None, *, derivative: bool = False, alpha: float = 0.05
    ) -> Figure:
        """Draw the link over the rows, or its derivative, with its band and the GLM's curve.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw.
        derivative : bool
            Whether to draw the derivative instead.
        alpha : float
            0.05 gives a 95% band.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from ._plots import plot_link

        return plot_link(
            self._link, self.link(alpha=alpha), self.model.endog_names, ax, derivative, alpha
        )
