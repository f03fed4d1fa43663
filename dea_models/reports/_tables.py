"""A study's tables. Their index is each row's number in the file."""

import numpy as np
import pandas as pd

from ..base._quoting import unquoted
from ..base._warnings import warn
from ..base.exceptions import TableWarning
from ..frontier._results import DECIMALS
from ..study._effects import with_level
from ..study._study import Study, once

_OURS = ("score", "score_corrected")
_EFFICIENCIES = {
    "windows": "window_efficiency",
    "gap": "gap_ratio",
    "cross": "cross_efficiency",
    "stochastic": "stochastic_efficiency",
}


def corrected_efficiency(study: Study) -> pd.Series | None:
    """Return the efficiencies of score_corrected, which are the only corrected ones on show."""
    scores = results_table(study).get("score_corrected")
    if scores is None or scores.isna().all():
        return None
    return pd.Series(study.options.gauge().scale.to_efficiency(scores.to_numpy()), scores.index)


@once
def results_table(study: Study) -> pd.DataFrame:
    """Return the columns that a study adds to the data."""
    options, found, data = study.options, study.found, study.table.frame
    table = study.frontier.scores.reindex(data.index).to_frame("score")
    corrected = getattr(found.get("results"), "scores_corrected", None)
    if corrected is None and "intervals" in found:
        corrected = found["intervals"].scores_corrected
    if corrected is not None:
        table["score_corrected"] = corrected
    table["efficiency"] = study.frontier.efficiency
    table["rank"] = study.frontier.rank.astype("Int64")
    if "intervals" in found:
        bounds = found["intervals"].conf_int(options.alpha)
        table[["score_lower", "score_upper"]] = bounds
        ends = np.sort(options.gauge().scale.to_efficiency(bounds.to_numpy()), axis=1)
        table[["efficiency_lower", "efficiency_upper"]] = pd.DataFrame(ends, bounds.index)
    if "scale" in found:
        table = table.join(found["scale"].to_frame()[["scale_efficiency", "returns_to_scale"]])
    if "cost" in found:
        kept = ["cost_efficiency", "allocative_efficiency", "cost", "optimal_cost"]
        table = table.join(found["cost"].to_frame()[kept])
    if "revenue" in found:
        parts = found["revenue"].to_frame()
        table["revenue_efficiency"] = found["revenue"].efficiency
        table["revenue_allocative_efficiency"] = 1 / parts["allocative_efficiency"]
        table = table.join(parts[["revenue", "optimal_revenue"]])
    if options.intermediate:
        table = table.join(study.frontier.stage_scores).join(study.frontier.stage_ranges)
    if hasattr(study.frontier, "shares"):
        table = table.join(study.frontier.shares.rename(columns=unquoted).add_prefix("share_"))
    for name, heading in _EFFICIENCIES.items():
        if name in found:
            table[heading] = found[name].efficiency
    if "screen" in found:
        screen = found["screen"]
        table["extremity"] = screen.outliers(None)["extremity"]
        listed = screen.scores.index.isin(screen.outliers().index)
        table["suspected_outlier"] = pd.Series(listed, screen.scores.index, "Int64")
    # A spreadsheet has no infinity, so an interval with no upper end has an empty cell.
    return table.replace(np.inf, np.nan)


def scores_table(study: Study) -> pd.DataFrame:
    """Return every row of the data with its results, and warn of any clash of names.

    The file's scores give way, and so do all of an earlier study's results. Its other columns keep
    their names.
    """
    data, ours = study.table.whole, results_table(study)
    if "intervals" in study.found:
        ours = with_level(ours, study.options.alpha)
    yielding = [*_OURS, *(ours if {"score", "efficiency", "rank"} <= set(data) else [])]
    if old := [name for name in dict.fromkeys(yielding) if name in data]:
        warn(
            f"In scores.csv, the file's own score columns ({', '.join(old)}) get the suffix "
            "_previous.",
            TableWarning,
        )
    for name in old:
        data = data.rename(columns={name: _spare(name, "_previous", data)})
    if new := {name: _spare(name, "_dea", data) for name in ours if name in data}:
        warn(
            f"The file has its own {', '.join(new)}, so in scores.csv the study's is called "
            f"{', '.join(new.values())}.",
            TableWarning,
        )
    return pd.concat([data, ours.rename(columns=new).reindex(data.index)], axis=1)


def _spare(name: str, suffix: str, data: pd.DataFrame) -> str:
    while name in data:
        name += suffix
    return name


@once
def _keys(study: Study) -> pd.DataFrame:
    """Return each row's number, and its unit, group and period where it has them."""
    options, data = study.options, study.table.frame
    keys = pd.DataFrame({"row": data.index}, data.index)
    if options.id:
        keys["unit"] = data[options.id]
    if options.by:
        keys["group"] = data[options.by[0]] if len(options.by) == 1 else _joined(data[options.by])
    if options.time and [options.time] != options.by:
        keys["period"] = data[options.time]
    return keys


def _joined(cells: pd.DataFrame) -> list[str]:
    return [", ".join(map(str, row)) for row in cells.itertuples(index=False)]


@once
def unit_names(study: Study) -> pd.Series:
    """Name each row for a reader."""
    return row_names(study, short=False)


def row_names(study: Study, short: bool) -> pd.Series:
    """Do the same. Short names serve among the rows of one frontier."""
    options, data = study.options, study.table.frame
    names = "row " + data.index.to_series().astype(str)
    if not options.id:
        return names
    own = data[options.id].astype(object)
    text = own.map(lambda cell: f"{cell:.15g}" if isinstance(cell, float) else str(cell))
    shown = text.mask(pd.to_numeric(text, errors="coerce").notna(), f"{options.id} " + text)
    places = [n for n in dict.fromkeys([*options.by, options.time]) if n and n != options.id]
    for name in places:
        if not (short and name in options.by):
            shown += f", {name} " + data[name].astype(object).map(str)
    repeated = pd.concat([shown, *(data[name] for name in options.by)], axis=1).duplicated(
        keep=False
    )
    return shown.mask(repeated, shown + ", " + names).mask(own.isna(), names)


@once
def peers_table(study: Study) -> pd.DataFrame:
    """Return a row for each unit and peer, the weightiest peer first."""
    pairs, keys = study.benchmarks.peer_table(), _keys(study)
    pairs = pairs.iloc[np.lexsort((-pairs["weight"], keys.index.get_indexer(pairs["unit"])))]
    peers = keys.drop(columns="group", errors="ignore").add_prefix("peer_").loc[pairs["peer"]]
    parts = [keys.loc[pairs["unit"]], peers.rename(columns={"peer_unit": "peer"}), pairs["weight"]]
    return pd.concat([part.set_axis(range(len(pairs))) for part in parts], axis=1)


@once
def targets_table(study: Study) -> pd.DataFrame:
    """Return a row for each unit and variable, with its actual value and its target."""
    options, targets = study.options, study.benchmarks.targets
    sides = {"input": options.inputs, "output": options.outputs, "bad output": options.bad}
    roles = [
        f"{'fixed ' * (n in options.fixed)}{role}" for role, side in sides.items() for n in side
    ]
    actual = study.table.frame.loc[targets.index, options.variables].to_numpy(float).ravel()
    table = _keys(study).loc[targets.index.repeat(len(roles))].reset_index(drop=True)
    target = targets.to_numpy().ravel()
    change = np.divide(
        target - actual, abs(actual), np.full(len(actual), np.nan), where=actual != 0
    )
    return table.assign(
        variable=options.variables * len(targets),
        role=roles * len(targets),
        actual=actual,
        target=target,
        change_percent=(100 * change).round(DECIMALS) + 0.0,
    )


@once
def change_table(study: Study) -> pd.DataFrame:
    """Return a row for each unit and pair of periods."""
    table = study.found["change"].to_frame()
    if "change_intervals" in study.found:
        boot = study.found["change_intervals"]
        for name in ("index", "efficiency_change", "technical_change"):
            bounds = np.asarray(boot.conf_int(study.options.alpha, name))
            table[[f"{name}_lower", f"{name}_upper"]] = bounds[:, -2:]
        table = with_level(table, study.options.alpha)
    return table


@once
def means_table(study: Study) -> pd.DataFrame:
    """Return all units' mean change in each pair of periods, with its chain, and then overall."""
    change, boot = study.found["change"], study.found.get("change_intervals")
    parts, rows = ["index", "efficiency_change", "technical_change"], change_table(study)
    yearly = change.means("time")
    table = pd.concat([yearly[parts], change.means("all")[parts]], ignore_index=True)
    previous = rows.groupby("time", observed=True)["previous"].first()
    labels = [f"{previous[period]} to {period}" for period in yearly.index]
    n_units = rows["unit"][rows["index"].notna()].nunique()
    table.insert(0, "periods", [*labels, "all"])
    table.insert(1, "units", [*yearly["n_pairs"], n_units])
    if boot is not None:
        ends = [boot.means(alpha=study.options.alpha, by=by) for by in ("time", "all")]
        table[["index_lower", "index_upper"]] = np.vstack(ends)[:, 1:]
    chain = change.cumulative("all")["index"].droplevel(0)
    table["cumulated"] = [*map(chain.get, yearly.index), chain.iloc[-1]]
    return table if boot is None else with_level(table, study.options.alpha)


@once
def cumulative_table(study: Study) -> pd.DataFrame:
    """Return each unit's change since its first period."""
    return study.found["change"].cumulative()


@once
def windows_table(study: Study) -> pd.DataFrame:
    """Return the efficiencies with a row for each unit and window, and a column for each period."""
    table = study.found["windows"].table("efficiency")
    return table.rename(columns=str).rename_axis(columns=None).reset_index()
