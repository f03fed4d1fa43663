"""Peers, slacks and targets, as every measure that has them shows them."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..base._typing import Axes, Figure, Floats, Ints, Labelled
from ._results import MeasureResults, ModelT
from ._units import Units

if TYPE_CHECKING:
    from scipy import sparse


def peer_matrix(units: Units, by_group: Sequence[tuple[Ints, Floats]]) -> "sparse.csr_array":
    """Join the groups' peers and weights in one matrix. Each group numbers its peers from 0."""
    from scipy import sparse

    rows, columns, entries = [], [], []
    for members, (peers, weights) in zip(units.members, by_group, strict=True):
        row, slot = np.nonzero(weights)
        rows.append(members[row])
        columns.append(members[peers[row, slot]])
        entries.append(weights[row, slot])
    positions = (np.concatenate(rows), np.concatenate(columns))
    return sparse.csr_array((np.concatenate(entries), positions), shape=(units.nobs, units.nobs))


def peer_pairs(peers: "sparse.csr_array") -> pd.DataFrame:
    """List a matrix's entries: the positions of ``unit`` and ``peer``, and the ``weight``."""
    pairs = peers.sorted_indices().tocoo()  # Older versions of SciPy leave a row unsorted.
    return pd.DataFrame({"unit": pairs.row, "peer": pairs.col, "weight": pairs.data.copy()})


class PeerTableResults(MeasureResults[ModelT]):
    """Scores, and tables of the peers and the targets behind them."""

    @property
    @abstractmethod
    def targets(self) -> Labelled:
        """The amounts that would make each unit efficient."""

    @property
    def _target_names(self) -> list[str]:
        return self._units.names

    def _target_columns(self) -> dict[str, Floats]:
        pairs = zip(self._target_names, np.asarray(self.targets).T, strict=True)
        return {f"target_{name}": values for name, values in pairs}

    def to_frame(self, *, targets: bool = False, efficiency: bool = False) -> pd.DataFrame:
        """Gather the results in a table with one row per unit.

        Parameters
        ----------
        targets : bool
            Whether to add the columns ``target_<name>``.
        efficiency : bool
            Whether to add ``efficiency``, ``rank`` and ``efficient``.

        Returns
        -------
        DataFrame
            The columns that the results' class describes, and any ``group``.
        """
        table = self._units.frame(self._columns(), self._target_columns() if targets else None)
        return self._with_efficiency(table, efficiency)

    @abstractmethod
    def _peer_pairs(self) -> pd.DataFrame:
        """Do as `peer_pairs` does, with any further columns."""

    def peer_table(self) -> pd.DataFrame:
        """List each unit's peers.

        Returns
        -------
        DataFrame
            One row per pair, with the columns ``unit``, ``peer`` and ``weight``. A network has
            ``stage`` too. The first two hold the rows' index labels, even if the model has
            ``unit=``, since a unit may have several rows.
        """
        pairs = self._peer_pairs()
        labels = self._units.rows.to_flat_index()
        return pairs.assign(unit=labels.take(pairs["unit"]), peer=labels.take(pairs["peer"]))


class PeerMatrixResults(PeerTableResults[ModelT]):
    """Scores whose peers make one matrix."""

    @property
    @abstractmethod
    def _peers(self) -> "sparse.csr_array":
        """The matrix of the peers' weights."""

    def _peer_pairs(self) -> pd.DataFrame:
        return peer_pairs(self._peers)

    @property
    def peers(self) -> "sparse.csr_array":
        """Sparse matrix whose row i holds the weights of unit i's peers, by position.

        A unit's peers are the efficient units that it is compared with. Their weighted sum, such as
        ``peers @ inputs``, gives the `targets` of the variables that can change. `peer_table` gives
        the same with labels.
        """
        return self._peers.copy()


class PeerResults(PeerMatrixResults[ModelT]):
    """Scores and peers, with a target and a slack for every variable."""

    @abstractmethod
    def _targets_and_slacks(self) -> tuple[Floats, Floats]:
        """Return the targets and the slacks."""

    @property
    def _target_values(self) -> Floats:
        targets, _ = self._targets_and_slacks()
        return targets

    @property
    def _slack_values(self) -> Floats:
        _, slacks = self._targets_and_slacks()
        return slacks

    @property
    def slacks(self) -> Labelled:
        """The excess inputs and output shortfalls left after any radial or directional move."""
        return self._units.label(self._slack_values, self._units.names)

    @property
    def targets(self) -> Labelled:
        """The values that would make each unit efficient, with its `slacks` removed too."""
        return self._units.label(self._target_values, self._units.names)

    def to_frame(
        self, *, slacks: bool = False, targets: bool = False, efficiency: bool = False
    ) -> pd.DataFrame:
        """Gather the results in a table with one row per unit.

        Parameters
        ----------
        slacks, targets : bool
            Whether to add the columns ``slack_<name>`` and ``target_<name>``.
        efficiency : bool
            Whether to add ``efficiency`` and ``rank``.

        Returns
        -------
        DataFrame
            ``score`` and ``efficient``; ``infeasible`` for super-efficiency; and any ``group``.
        """
        names = self._units.names
        last_columns: dict[str, Floats] = {}
        if slacks:
            for name, values in zip(names, self._slack_values.T, strict=True):
                last_columns[f"slack_{name}"] = values
        if targets:
            last_columns |= self._target_columns()
        return self._with_efficiency(self._units.frame(self._columns(), last_columns), efficiency)

    def plot_targets(self, ax: Axes | None = None) -> Figure:
        """Draw how much each variable would change, over all the units, if they met their targets.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from ._plots import plot_targets

        return plot_targets(self._units, self._target_values, ax)


class TargetResults(PeerResults[ModelT]):
    """Scores with peers, slacks and targets.

    Name it as the ``results_class`` of a `FrontierModel` whose `Shortcuts.solve` keeps the evidence
    of `Solver.peers`.
    """

    @cached_property
    def _peers(self) -> "sparse.csr_array":
        by_group = [(peers, weights) for peers, weights, _, _ in self._scored.evidence]
        return peer_matrix(self._units, by_group)

    def _targets_and_slacks(self) -> tuple[Floats, Floats]:
        _, _, targets, slacks = zip(*self._scored.evidence, strict=True)
        return self._units.gather(targets), self._units.gather(slacks)
