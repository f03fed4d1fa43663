"""The index that each half of the units would have by itself."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..base._options import ReturnsToScale
from ..base._typing import Floats, Ints, Mask
from ..frontier._measure import Measure
from ..frontier._pairs import Measuring
from ..frontier._solver import Advance, ignore_progress
from ..inference._half_samples import Splitter
from ..resampling._runner import Run
from ._changes import Changes
from ._measuring import remembered, step_changes, to_levels
from ._panel import Panel

_SPLITS_IN_BLOCK = 1000  # Long blocks pay, since one half's answers settle those of others.


@dataclass(frozen=True)
class _HalfSampleChanges:
    """Turns a block of uniforms into the changes within both halves of each split."""

    panel: Panel
    measure: Measure
    reference: str
    additive: bool
    splitter: Splitter

    def __call__(
        self, uniforms: Floats, workers: int = 1, advance: Advance = ignore_progress
    ) -> tuple[Floats, int]:
        panel = self.panel
        in_half = self.splitter.halves(uniforms)[:, panel.codes]
        measuring = Measuring(self.measure, self.measure.rows(panel.units), workers)
        levels = remembered(partial(self._levels, measuring, in_half), self.reference)
        # Progress is counted in splits, of which each frontier stands for an equal share.
        shares = map(len, np.array_split(uniforms, 2 * len(panel.steps)))
        changes = step_changes(panel, self.reference, levels, lambda _: advance(next(shares)))
        return changes, sum(measuring.resolved)

    def _levels(
        self, measuring: Measuring, in_half: Mask, reference_set: Ints, rows: Ints
    ) -> Floats:
        """Measure each half's rows against its own frontier."""
        inside = in_half[:, reference_set]
        distances = measuring.against_subsets(reference_set, rows, inside, in_half[:, rows])
        if self.measure.super_efficiency:
            efficient = (distances == 1) & np.isin(rows, reference_set)
            pairs = []
            for half, position in np.argwhere(efficient):
                others = inside[half] & (reference_set != rows[position])
                pairs.append((reference_set[others], rows[position, None]))
            distances[efficient] = np.ravel(measuring.each(pairs))
        return to_levels(self.measure, self.additive, distances)


def within_halves(changes: Changes, rts: ReturnsToScale, run: Run) -> tuple[Floats, int]:
    """Return each half's changes, as ``step_changes`` does. They are NaN outside the half."""
    panel = changes.panel
    splitter = Splitter.of(panel.codes, panel.units.group_codes)
    measure = replace(changes.measure, rts=rts)
    task = _HalfSampleChanges(panel, measure, changes.reference, changes.additive, splitter)
    splits = run._replace(nrep=(run.nrep + 1) // 2)
    return splits.shared(task, splitter.width, _SPLITS_IN_BLOCK)
