"""The Malmquist productivity index."""

from itertools import pairwise
from typing import Any, Self

import numpy as np
import pandas as pd

from ..base._checks import check_choice, name_rows
from ..base._data import align, complete_rows, index_of
from ..base._formula import caller_namespace, subset_values
from ..base._parallel import worker_count
from ..base._periods import clock
from ..base._typing import Missing
from ._productivity import Step
from ._technology import Orientation, ReturnsToScale
from ._units import split
from .malmquist_results import MalmquistResults
from .model import DEA

__all__ = ["Malmquist"]


class Malmquist:
    r"""Productivity change between successive periods, and its sources.

    Parameters
    ----------
    inputs, outputs, orientation, missing
        As in `DEA`, with one row per unit and period.
    unit, time : array_like
        Each row's unit and period. Periods are written as in `lag`, and each is compared with the
        one before it in the data.
    rts : {"crs", "vrs", "nirs", "ndrs"}
        The returns to scale of the index. Only under "crs" does it measure productivity. The pure
        parts always use variable returns.

    Notes
    -----
    With :math:`d_s(t)` the distance of a unit in period t to the frontier of period s, the index is

    .. math:: \sqrt{\frac{d_0(0)}{d_0(1)} \frac{d_1(0)}{d_1(1)}},

    so a value above 1 is growth in both orientations. Each period's frontier uses all its units,
    and a unit has an index where it is in two successive periods.

    Examples
    --------
    >>> import dea_models as dm
    >>> model = dm.Malmquist(
    ...     inputs=[1, 2, 3, 4] * 2,
    ...     outputs=[2, 3, 4, 5, 3, 3, 4, 6],
    ...     unit=list("abcd") * 2,
    ...     time=[2001] * 4 + [2002] * 4,
    ... )
    >>> model.fit().index.round(2)
    array([1.5, 1. , 1. , 1.2])
    """

    def __init__(
        self,
        *,
        inputs: Any,
        outputs: Any,
        unit: Any,
        time: Any,
        orientation: Orientation = "output",
        rts: ReturnsToScale = "crs",
        missing: Missing = "none",
    ) -> None:
        frontier = DEA(
            inputs=inputs,
            outputs=outputs,
            orientation=orientation,
            rts=rts,
            groups=time,
            missing=missing,
        )
        self._set_up(frontier, align(unit, index_of(inputs), len(frontier._kept), "unit"), missing)

    def _set_up(self, frontier: DEA, units: pd.Series, missing: str) -> None:
        check_choice("rts", frontier.rts, ("crs", "vrs", "nirs", "ndrs"))
        periods = frontier._group_labels
        if periods is None or periods.nlevels > 1 or units.ndim > 1:
            raise ValueError("unit and time must each be one column.")
        self.frontier, self._units = frontier, units.iloc[frontier._kept].reset_index(drop=True)
        codes = pd.factorize(self._units)[0]
        complete_rows({"unit": codes < 0}, frontier._rows, missing)
        times = periods.to_series().iloc[frontier._group_codes]
        # A row with no name is a unit of its own.
        moments = clock(times, np.where(codes < 0, -1 - np.arange(len(codes)), codes))
        distinct, first, order = np.unique(moments, return_index=True, return_inverse=True)
        members = split(order, len(distinct))
        frontier._members, frontier._group_labels = members, periods[frontier._group_codes[first]]
        named = [rows[codes[rows] >= 0] for rows in members]
        for rows in named:
            repeated = rows[pd.Index(codes[rows]).duplicated(keep=False)]
            if len(repeated):
                raise ValueError(
                    f"A unit and period repeat in {name_rows(frontier._rows[repeated])}. "
                    "Keep one of each."
                )
        self._steps = []
        for rows, (old, new) in zip(pairwise(members), pairwise(named), strict=True):
            _, first, second = np.intersect1d(codes[old], codes[new], return_indices=True)
            if len(first):
                self._steps.append(Step(rows, np.array([old[first], new[second]])))
        if not self._steps:
            raise ValueError(
                "No unit is in two successive periods, so there is no change to measure. If the "
                "units close their years on different dates, give each row its year instead."
            )

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Any,
        *,
        unit: Any,
        time: Any,
        orientation: Orientation = "output",
        rts: ReturnsToScale = "crs",
        missing: Missing = "drop",
        subset: Any = None,
        eval_env: Any = 0,
    ) -> Self:
        """Create the model from a formula and a table.

        Parameters
        ----------
        formula, data, missing, subset, eval_env
            As in `DEA.from_formula`.
        unit, time : str or array_like
            The columns of the units' names and of the periods.
        orientation, rts
            As in `Malmquist`.

        Returns
        -------
        Malmquist
        """
        model, options = (
            cls.__new__(cls),
            {"missing": missing, "subset": subset, "eval_env": caller_namespace(eval_env)},
        )
        frontier = DEA.from_formula(
            formula, data, orientation=orientation, rts=rts, groups=time, **options
        )
        model._set_up(frontier, subset_values(unit, data, subset, "unit"), missing)
        return model

    def fit(self, *, n_jobs: int | None = None) -> MalmquistResults:
        """Compute the index and its parts.

        Parameters
        ----------
        n_jobs : int, optional
            The number of threads; every core by default.

        Returns
        -------
        MalmquistResults
        """
        self.frontier._warn_if_small()
        return MalmquistResults(self, worker_count(n_jobs))
