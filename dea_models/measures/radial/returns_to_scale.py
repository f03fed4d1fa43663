"""The bootstrap test of returns to scale."""

import numpy as np
import pandas as pd

from ...base._typing import Data, Floats
from ...base._warnings import warn
from ...base.exceptions import PanelWarning
from ...frontier._results import TestResults
from ...frontier._tables import Report
from ...inference._copula import GaussianCopula
from ...inference._replicates import SmoothedBootstrap
from ...inference._scale_test import scale_statistics
from ...inference._smoothing import Bandwidth
from ...resampling._runner import Run
from ._measure import Radial

__all__ = ["ScaleTestResults"]


class ScaleTestResults(TestResults):
    """A test of returns to scale, made by `ScaleResults.test`.

    Attributes
    ----------
    null : str
        The hypothesis.
    statistic : float
        Mean efficiency under the hypothesis, over that under variable returns. Low values reject.
    pvalue : float
        The share of samples, the real one included, whose statistic is as low.
    persistence : float or None
        In a panel with `unit`, the correlation between one unit's rows in the bootstrap samples.
    nrep : int
        The number of replicates.
    """

    def __init__(
        self, null: Radial, variable: Floats, unit: Data, bandwidth: Bandwidth, run: Run
    ) -> None:
        units, identity = null.units, null.units.examined(unit).checked()
        self._units, self._orientation, self.null = units, null.orientation, null.rts
        levels = pd.Series(null.distances).groupby(units.group_codes).rank(pct=True).to_numpy()
        self._cautions = [] if identity.suspect is None else [identity.warning()]
        for caution in self._cautions:
            warn(caution, PanelWarning)
        task = SmoothedBootstrap.of(null.frontiers, null.distances, units.group_list, bandwidth)
        lasting = None if identity.codes is None else GaussianCopula.of(levels, identity.codes)
        found, self._n_resolved = scale_statistics(task, variable, lasting, run)
        self._statistics, self.nrep = found[:, : len(units.sections)], run.nrep
        self.persistence = lasting and lasting.persistence
        self._pvalues = (self._statistics <= self._statistics[0] + 1e-12).mean(axis=0)
        self.statistic, self.pvalue = float(found[0, 0]), float(self._pvalues[0])

    @property
    def n_resolved(self) -> int:
        """The number of the replicates' linear programmes solved again, as in `DEAResults`."""
        return self._n_resolved

    @property
    def draws(self) -> Floats:
        """The statistic of each replicate."""
        return self._statistics[1:, 0].copy()

    def to_frame(self) -> pd.DataFrame:
        """Tabulate the test on all the units, and on each group.

        Returns
        -------
        DataFrame
            ``statistic``, ``critical_5pct`` and ``pvalue``.
        """
        critical = np.quantile(self._statistics[1:], 0.05, axis=0)
        table = dict(statistic=self._statistics[0], critical_5pct=critical, pvalue=self._pvalues)
        return pd.DataFrame(table, pd.Index(list(self._units.sections), tupleize_cols=False))

    def _report(self) -> Report:
        null = self.null.upper()
        meaning = f"The statistic is mean {null} efficiency over mean VRS efficiency. "
        notes = [f"{meaning}A small p-value rejects {null}.", *self._cautions]
        lasting = [] if self.persistence is None else [("Persistence", self.persistence)]
        return Report(
            self._units,
            "Returns-to-Scale Test Results",
            dict(self.to_frame().items()),
            notes,
            [("Orientation", self._orientation)],
            left=[("Null, against VRS", null)],
            right=[("Replicates", self.nrep), *lasting],
        )

    @property
    def _captions(self) -> tuple[str, str]:
        null = self.null.upper()
        return null, f"mean {null} efficiency over mean VRS efficiency"
