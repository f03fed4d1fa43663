"""The DEA model."""

import copy
from typing import Any, Self, get_args

import numpy as np
import pandas as pd

from ..base._checks import check_choice, warn
from ..base._data import as_frame, complete_rows
from ..base._formula import Formula, caller_namespace, select_rows, subset_values
from ..base._parallel import worker_count
from ..base._typing import Floats, Ints, Missing
from ..base.exceptions import SmallFrontierWarning
from ._frontiers import Frontiers
from ._tables import small_frontier_notes
from ._technology import Orientation, ReturnsToScale, read_rts
from ._units import formula_sides, group_columns, read_groups, read_units, split
from .results import DEAResults

__all__ = ["DEA"]


class DEA:
    r"""Data envelopment analysis: Farrell's radial efficiency scores.

    Parameters
    ----------
    inputs, outputs : array_like
        One row per unit and one column per variable. Values are zero or more, and each unit has
        a positive input and a positive output.
    orientation : {"output", "input"}
        Whether to expand outputs (scores of 1 or more) or shrink inputs (scores up to 1).
    rts : {"vrs", "crs", "nirs", "ndrs", "fdh"}
        Variable, constant, non-increasing or non-decreasing returns to scale, or the free
        disposal hull. "bcc", "ccr", "drs" and "irs" are other names for the first four.
    groups : array_like, optional
        A label per unit, such as the year. Each group gets its own frontier. A Series is aligned
        by index.
    super_efficiency : bool
        Whether to score each unit against the others alone, which ranks the efficient ones. An
        infeasible programme gives NaN and an `InfeasibleWarning`.
    missing : {"none", "drop", "raise"}
        "drop" leaves out, and counts, the rows with a missing value. Otherwise they are an error.

    Attributes
    ----------
    inputs, outputs : ndarray
        The data of the units kept.
    input_names, output_names : list of str
        The variables' names.
    nobs, n_missing : int
        The numbers of units kept and dropped.

    See Also
    --------
    dea_models.TwoStageDEA : Scores explained by environment variables.

    Notes
    -----
    The output score of a unit :math:`(x_0, y_0)` is

    .. math:: \max \{\delta : X'\lambda \le x_0,\ Y'\lambda \ge \delta y_0,\ \lambda \ge 0\}

    and its input score is the least :math:`\theta` with :math:`X'\lambda \le \theta x_0` and
    :math:`Y'\lambda \ge y_0`. The weights :math:`\lambda` sum to 1 under VRS, to at most 1 under
    NIRS and to at least 1 under NDRS. Under FDH one weight is 1 and the others are 0.

    Examples
    --------
    >>> import dea_models as dm
    >>> dm.DEA(inputs=[1, 2, 4], outputs=[1, 4, 2]).fit().scores
    array([1., 1., 2.])
    """

    def __init__(
        self,
        *,
        inputs: Any,
        outputs: Any,
        orientation: Orientation = "output",
        rts: ReturnsToScale = "vrs",
        groups: Any = None,
        super_efficiency: bool = False,
        missing: Missing = "none",
    ) -> None:
        check_choice("orientation", orientation, get_args(Orientation))
        rts = read_rts(rts)
        self.orientation, self.rts, self.super_efficiency = orientation, rts, bool(super_efficiency)
        units = read_units(inputs, outputs, groups)
        self._kept = complete_rows(units.gaps(), units.inputs.rows, missing)
        units = units.take(self._kept)
        self.inputs, self.outputs = units.inputs.values, units.outputs.values
        self.input_names, self.output_names = units.inputs.names, units.outputs.names
        self.nobs = len(self.inputs)
        self.n_missing = len(self._kept) - self.nobs
        self._index = units.inputs.index
        self._named = units.inputs.named, units.outputs.named
        self._formula: Formula | None = None
        self._group_columns: list[str] | None = None
        self._group_labels: pd.Index | None = None
        self._members = [np.arange(self.nobs)]
        if units.groups is not None:
            codes, labels = units.groups.factorize(sort=True)
            self._group_labels = labels.set_names(units.groups.names)
            self._members = split(codes, len(labels))

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Any,
        *,
        orientation: Orientation = "output",
        rts: ReturnsToScale = "vrs",
        groups: Any = None,
        super_efficiency: bool = False,
        missing: Missing = "drop",
        subset: Any = None,
        eval_env: Any = 0,
    ) -> Self:
        """Create the model from a formula and a table.

        Parameters
        ----------
        formula : str
            ``"output1 + output2 ~ input1 + input2"``. Terms may be expressions, such as
            ``I(doctors + nurses)`` or ``Q("bed days")``.
        data : DataFrame
            One row per unit.
        orientation, rts, super_efficiency
            As in `DEA`.
        groups : str, list of str or array_like, optional
            The column or columns that define the groups, or a label per row of `data`.
        missing : {"drop", "raise", "none"}
            By default rows with a missing value are left out and counted.
        subset : array_like, optional
            A mask or index labels that select rows of `data`.
        eval_env : int or mapping
            Where other names in the formula are looked up: 0 is the caller's namespace, 1 its
            caller's, and -1 nowhere.

        Returns
        -------
        DEA
        """
        namespace = caller_namespace(eval_env)
        names = group_columns(groups, as_frame(data))
        frame = select_rows(data, subset)
        if names is not None:
            groups = read_groups(names, frame)
        elif groups is not None:
            groups = subset_values(groups, data, subset, "groups")
        parsed = Formula(formula, frame, namespace)
        inputs, outputs = formula_sides(parsed)
        model = cls(
            inputs=inputs,
            outputs=outputs,
            orientation=orientation,
            rts=rts,
            groups=groups,
            super_efficiency=super_efficiency,
            missing=missing,
        )
        model._formula, model._group_columns = parsed, names
        return model

    @property
    def formula(self) -> str | None:
        """The formula, if the model was made from one."""
        return None if self._formula is None else self._formula.text

    def fit(self, *, n_jobs: int | None = None) -> DEAResults:
        """Compute the scores.

        Parameters
        ----------
        n_jobs : int, optional
            The number of threads; every core by default. The scores do not depend on it.

        Returns
        -------
        DEAResults

        Warns
        -----
        SmallFrontierWarning
            If a frontier has too few units for its variables.
        """
        self._warn_if_small()
        return DEAResults(self, self._frontiers().solve(worker_count(n_jobs)), n_jobs)

    def _warn_if_small(self) -> None:
        for note in small_frontier_notes(self):
            warn(note, SmallFrontierWarning)

    @property
    def _group_codes(self) -> Ints:
        return self._gather([np.full(len(rows), g) for g, rows in enumerate(self._members)])

    @property
    def _rows(self) -> pd.Index:
        return pd.Index(np.flatnonzero(self._kept)) if self._index is None else self._index

    def _frontiers(self, rts: ReturnsToScale | None = None) -> Frontiers:
        return Frontiers(
            self.inputs, self.outputs, self._members, self.orientation, rts or self.rts
        )

    def _with_rts(self, rts: ReturnsToScale) -> Self:
        other = copy.copy(self)
        other.rts, other.super_efficiency = rts, False
        return other

    def _gather(self, parts: list[np.ndarray]) -> np.ndarray:
        """Put per-group rows back in the order of the data."""
        whole = np.empty((self.nobs, *parts[0].shape[1:]), parts[0].dtype)
        for members, part in zip(self._members, parts, strict=True):
            whole[members] = part
        return whole

    def _to_scores(self, distances: Floats) -> Floats:
        return distances if self.orientation == "output" else 1.0 / distances
