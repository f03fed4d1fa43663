"""Each unit's changes between periods: what the model works out, and hands to its results."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
import pandas as pd

from ..base._advice import Advice
from ..base._options import ReturnsToScale
from ..base._typing import Data, Floats, Ints, Label, Labelled
from ..display._views import Facts
from ..envelope._frontiers import Frontiers
from ..envelope._technology import RESOLUTION
from ..formula._data import labelled
from ..frontier._measure import Measure
from ..frontier._tables import Column, Report
from ..measures.radial._measure import RadialMeasure, is_standard_radial
from ._panel import Panel
from ._steps import PARTS, log_part


@dataclass(frozen=True)
class Changes:
    """The logarithms of the changes, a line for each pair of rows, in the later rows' order.

    Those of an ``additive`` indicator are the changes themselves.
    """

    panel: Panel
    measure: Measure
    order: Ints  # From the steps' pairs, one step after another, to that order.
    matched: Ints
    logs: Floats
    n_resolved: int
    reference: str = "adjacent"
    additive: bool = False
    heights: Floats | None = None  # On a global frontier, a line per row. Changes are their gaps.

    @property
    def title(self) -> str:
        """The name of the index."""
        return "Luenberger" if self.additive else "Malmquist"

    @property
    def meaning(self) -> str:
        """How to read a summary's figures."""
        least, means = (0, "means") if self.additive else (1, "geometric means")
        return f"A value above {least} is an improvement. Figures are {means} over units."

    def shown(self, logs: Floats) -> Floats:
        """Put logarithms on the scale of the index."""
        return logs + 0.0 if self.additive else np.exp(logs)

    def snapped(self, logs: Floats) -> Floats:
        """Do the same, with mere rounding error shown as no change."""
        return self.shown(np.where(abs(logs) <= RESOLUTION, 0.0, logs))

    def infeasible(self, rows: str) -> str:
        """Say why some pairs have no index, and what would give them one."""
        if not self.measure.super_efficiency:
            doubt = (
                "No {} takes {} to the other period's frontier, so their index and technical "
                "change are NaN. With {reference:global} every unit has an index."
            )
            return Advice(doubt, self.measure.wording.move, rows)
        doubt = (
            "The index of {} is NaN, since a row lies outside the range of the others. Leave out "
            "{super_efficiency}, and with {reference:global} every unit has an index."
        )
        return Advice(doubt + " Or try {rts:crs}." * (self.rts != "crs"), rows)

    @property
    def frontiers(self) -> Frontiers:
        """The engine's view of the periods."""
        return cast(RadialMeasure, self.measure).frontiers(self.panel.units)

    @property
    def rts(self) -> ReturnsToScale:
        """The returns to scale of the index."""
        return self.measure.rts

    def rate(self, name: str) -> float:
        """Return the rate at which a part's error falls: that of VRS, if the part uses it."""
        uses_vrs = any(PARTS[name][2:]) and "vrs" in self.measure.returns_to_scale
        measure = replace(self.measure, rts="vrs") if uses_vrs else self.measure
        return measure.rate(self.panel.units)

    @property
    def plain(self) -> bool:
        """Whether this is the radial index between adjacent frontiers."""
        return (
            is_standard_radial(self.measure) and self.reference == "adjacent" and not self.additive
        )

    @property
    def rows(self) -> pd.Index:
        """The labels of the later rows."""
        return self.panel.units.rows[self.matched[1]]

    @property
    def unit_codes(self) -> Ints:
        """The number of each line's unit."""
        return self.panel.codes[self.matched[1]]

    @property
    def n_unmatched(self) -> int:
        """The number of rows in no pair."""
        return self.panel.units.nobs - len(np.unique(self.matched))

    @property
    def period_names(self) -> pd.Index:
        """Each row's period, as text."""
        return pd.Index(self.panel.periods).astype(str)

    @property
    def pairs(self) -> dict[Label, Ints]:
        """The lines of each pair of periods."""
        periods, groups, found = self.period_names, self.panel.groups, dict[Label, Ints]()
        later = self.matched[1]
        for old, new in (step.matched for step in self.panel.steps):
            group = "" if groups is None else f"{groups[new[0]]}: "
            found[f"{group}{periods[old[0]]} to {periods[new[0]]}"] = later.searchsorted(new)
        return found

    @property
    def step_codes(self) -> Ints:
        """The number of each line's pair of periods."""
        sizes = [step.matched.shape[1] for step in self.panel.steps]
        return np.arange(len(sizes)).repeat(sizes)[self.order]

    @property
    def pair_index(self) -> pd.MultiIndex:
        """Any group, and the two periods, of each pair."""
        rows = np.array([step.matched[:, 0] for step in self.panel.steps]).T
        return pd.MultiIndex.from_frame(pd.DataFrame(self._keys(*rows)))

    def _keys(self, old: Ints, new: Ints) -> dict[str, Data]:
        periods, groups = self.panel.periods, self.panel.groups
        keys = {} if groups is None else {"group": groups[new].array}
        return keys | {"previous": periods[old], "time": periods[new]}

    def averaged(self, name: str, lines: Ints) -> Ints:
        """Keep the lines that enter a mean: those with an index, so that the means multiply out."""
        known = ~np.isnan(log_part(self.logs[lines], name))
        whole = known & ~np.isnan(log_part(self.logs[lines], "index"))
        return lines[whole if whole.any() else known]

    def mean(self, name: str, lines: Ints) -> float:
        """Return a geometric mean, or NaN if no line has a value."""
        kept = self.averaged(name, lines)
        return float(self.shown(log_part(self.logs[kept], name).mean())) if len(kept) else np.nan

    def label(self, values: Floats, names: str | Sequence[str]) -> Labelled:
        """Give a value, or a row, per line the later rows' index, if there was one."""
        return labelled(values, None if self.panel.units.index is None else self.rows, names)

    def values(self, name: str) -> Floats:
        """Return the index, or a part."""
        return self.snapped(log_part(self.logs, name))

    def frame(self) -> pd.DataFrame:
        """Tabulate the index and its parts."""
        keys = {"unit": self.panel.names.array[self.matched[1]], **self._keys(*self.matched)}
        return pd.DataFrame(keys | {name: self.values(name) for name in PARTS}, self.rows)

    def report(
        self,
        title: str,
        lines: Mapping[Label, Ints],
        columns: Mapping[str, Column],
        notes: Sequence[str],
        left: Facts = (),
    ) -> Report:
        """Gather a summary that opens with the panel's facts."""
        (_, side), *setting = self.measure.wording.setting
        setting += [("Measure", self.measure.name), ("Reference", self.reference)] * (
            not self.plain
        )
        setting += [("Super-efficiency", "yes")] * self.measure.super_efficiency
        right = [("Pairs of rows", len(self.logs)), ("Rows in no pair", self.n_unmatched)]
        facts = [("Orientation", side), *setting], left, right
        return Report(self.panel.units, title, columns, notes, *facts, lines, "Rows")
