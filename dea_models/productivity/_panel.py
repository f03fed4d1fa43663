"""A panel: who is observed in which period, and which rows are compared."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, cast

import numpy as np
import pandas as pd

from ..base._checks import name_rows
from ..base._typing import Data, Ints
from ..formula._data import Columns, align, complete_rows
from ..formula._periods import numeric_periods
from ..frontier._identity import identity_of, read_labels
from ..frontier._model import FrontierModel, frontier_of
from ..frontier._reading import side_columns
from ..frontier._refusals import Use
from ..frontier._units import Units
from ..storage._saving import without_caches
from ._steps import Step


@dataclass(frozen=True)
class Panel:
    """Rows under a frontier for each period, in order of time within any groups."""

    units: Units
    names: pd.Series
    steps: list[Step]

    __getstate__ = without_caches

    @cached_property
    def codes(self) -> Ints:
        """Each row's unit, as a number. A row with no name is a unit of its own."""
        return np.asarray(identity_of(self.names.to_frame(), self.names.isna().to_numpy()).codes)

    @cached_property
    def _cells(self) -> pd.Index:
        return cast(pd.Index, self.units.group_labels)[self.units.group_codes]

    @property
    def periods(self) -> pd.api.extensions.ExtensionArray:
        """Each row's period."""
        return self._cells.get_level_values(-1).array

    @cached_property
    def moments(self) -> Ints:
        """Each row's place in the order of all the periods."""
        periods = cast(pd.Index, self.units.group_labels).get_level_values(-1).to_series()
        return np.unique(numeric_periods(periods), return_inverse=True)[1][self.units.group_codes]

    @property
    def pooled(self) -> Units:
        """The rows under one frontier for each group, whatever their period."""
        families = self.families
        return self.units.regrouped(families, pd.RangeIndex(families.max() + 1))

    @property
    def groups(self) -> pd.Index | None:
        """Each row's group, if each has frontiers of its own."""
        return _groups(self._cells)

    @property
    def keys(self) -> dict[str, Data]:
        """The columns that say whose each row is, and of when."""
        groups = {} if self.groups is None else {"group": self.groups.array}
        return {"unit": self.names.array, **groups, "time": self.periods}

    @property
    def families(self) -> Ints:
        """The same, as a number."""
        groups = self.groups
        return np.zeros(self.units.nobs, np.intp) if groups is None else pd.factorize(groups)[0]


def _groups(cells: pd.Index) -> pd.Index | None:
    return cells.droplevel(-1).to_flat_index() if cells.nlevels > 1 else None


def _with_time(time: Data, groups: Data, rows: Columns) -> pd.DataFrame:
    """Give each row the label of its frontier: any groups, then the period."""
    given = {"groups": groups, "time": time} if groups is not None else {"time": time}
    parts = [pd.DataFrame(align(v, rows.index, len(rows.values), k)) for k, v in given.items()]
    if parts[-1].shape[1] > 1:
        raise ValueError("time must be one column.")
    columns = [column for part in parts for _, column in part.items()]
    names = [column.name if isinstance(column.name, str) else None for column in columns]
    if names[-1] is not None and names[-1] in names[:-1]:
        raise ValueError(
            f"Each period has its own frontier already. Leave {names[-1]!r} out of groups."
        )
    table = pd.DataFrame({j: column.array for j, column in enumerate(columns)}, rows.rows)
    return table.set_axis(pd.Index(names, dtype=object), axis=1)


def panel_of(
    measure: str, use: Use, unit: Data, time: Data, options: dict[str, Any], beyond: bool = False
) -> tuple[FrontierModel[Any], Panel]:
    """Read a panel, and make the measure's model with a frontier for each period."""
    x, y = side_columns(inputs=options["inputs"], outputs=options["outputs"])
    options |= {"inputs": x, "outputs": y, "groups": _with_time(time, options["groups"], x)}
    missing, options["unit"] = options["missing"], None
    frontier = frontier_of(measure, use, options, beyond)
    panel = _read_panel(frontier._units, unit, missing)
    return frontier._variant(panel.units), panel


def _read_panel(units: Units, unit: Data, missing: str) -> Panel:
    """Match rows that are grouped as `_with_time` labels them."""
    labels = read_labels(unit, units.rows, units.index is not None, units.kept)
    nameless = labels.isna().any(axis=1).to_numpy()
    complete_rows({"unit": nameless}, units.rows, missing)
    identity = identity_of(labels, nameless)
    cells = cast(pd.Index, units.group_labels)[units.group_codes]
    codes, groups, periods = np.asarray(identity.codes), _groups(cells), cells.get_level_values(-1)
    # Periods that are written differently may be one, and then take the first label.
    _, first, order = np.unique(numeric_periods(periods.to_series(), codes), True, True)
    families = 0 * order if groups is None else pd.factorize(groups, sort=True)[0]
    _, starts, frontiers = np.unique(families * len(first) + order, True, True)
    cells, periods = cells[starts], periods[first][order[starts]]
    levels = [*map(cells.get_level_values, range(cells.nlevels - 1)), periods]
    cells = periods if groups is None else pd.MultiIndex.from_arrays(levels)
    units = replace(units, identity=identity).regrouped(frontiers, cells)
    for rows in units.members:
        if len(repeated := rows[pd.Index(codes[rows]).duplicated(keep=False)]):
            raise ValueError(
                f"A unit and period repeat in {name_rows(units.rows[repeated])}. Keep one of each."
            )
    steps = []
    for old, new in pairwise(units.members):
        _, earlier, later = np.intersect1d(codes[old], codes[new], return_indices=True)
        if len(earlier) and families[old[0]] == families[new[0]]:
            steps.append(Step((old, new), np.array([old[earlier], new[later]])))
    if not steps:
        raise ValueError(
            "No unit is in two successive periods, so there is no change to measure. If the "
            "units close their years on different dates, give each row its year instead."
        )
    names = labels.apply(tuple, axis=1) if labels.shape[1] > 1 else labels.iloc[:, 0]
    return Panel(units, names.reset_index(drop=True).mask(nameless), steps)
