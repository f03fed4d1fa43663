"""The rows of each window of successive periods."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..base._checks import count, listing
from ..base._typing import Ints
from ..frontier._units import Units, split
from ._panel import Panel


def list_windows(panel: Panel, width: int) -> list[Ints]:
    """List each window's rows, by group and then in order of time."""
    rows_by_period = panel.units.members
    group_codes = panel.group_codes
    group_of_period = group_codes[[rows[0] for rows in rows_by_period]]
    windows = []
    for periods in split(group_of_period, group_codes.max() + 1):
        if len(periods) < width:
            subject = "the data have"
            if panel.groups is not None:
                group_rows = rows_by_period[periods[0]]
                subject = f"{listing(panel.groups[group_rows[:1]])} has"
            raise ValueError(
                f"width is {width}, but {subject} only {count(len(periods), 'period')}. Choose a "
                "smaller width."
            )
        for start in range(len(periods) - width + 1):
            in_window = periods[start : start + width]
            windows.append(np.concatenate([rows_by_period[period] for period in in_window]))
    return windows


def stack_windows(panel: Panel, windows: list[Ints]) -> Units:
    """Repeat each row for every window that holds it, and give each window a frontier."""
    rows = np.concatenate(windows)
    labels = _window_labels(panel, windows)
    codes = np.arange(len(windows)).repeat([len(window) for window in windows])
    keys = {"unit": panel.names.array[rows], "time": panel.periods[rows], "window": labels[codes]}
    sides = panel.units.sides.take(rows)
    return replace(
        panel.units.regrouped(codes, labels),
        inputs=sides.inputs,
        outputs=sides.outputs,
        bad=sides.bad if sides.bad.size > 0 else None,
        index=pd.MultiIndex.from_frame(pd.DataFrame(keys)),
        kept=np.ones(len(rows), bool),
        group_columns=None,
        identity=replace(panel.units.identity, codes=panel.unit_codes[rows], settled=True),
        table=None,
    )


def _window_labels(panel: Panel, windows: list[Ints]) -> pd.Index:
    periods = panel.period_names
    groups = panel.groups
    labels = []
    for rows in windows:
        first = periods[rows[0]]
        last = periods[rows[-1]]
        span = first if first == last else f"{first} to {last}"
        labels.append(span if groups is None else f"{groups[rows[0]]}: {span}")
    return pd.Index(labels, name="window")
