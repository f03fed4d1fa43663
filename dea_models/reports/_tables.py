"""A study's tables. Their index is each row's number in the file."""

import numpy as np
import pandas as pd

from ..base._quoting import unquoted
from ..base._warnings import warn
from ..base.exceptions import TableWarning
from ..frontier._results import DECIMALS
from ..measures.nonradial import NonRadialResults
from ..study._effects import with_level
from ..study._options import Options
from ..study._steps import SECOND_STAGE
from ..study._study import Study, once_per_study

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
    return pd.Series(
        study.options.make_measure().scale.to_efficiency(scores.to_numpy()), scores.index
    )


@once_per_study
def results_table(study: Study) -> pd.DataFrame:
    """Return the columns that a study adds to the data."""
    options = study.options
    results = study.results
    table = study.frontier.scores.reindex(study.table.frame.index).to_frame("score")
    corrected = results[SECOND_STAGE].scores_corrected if SECOND_STAGE in results else None
    if corrected is None and "intervals" in results:
        corrected = results["intervals"].scores_corrected
    if corrected is not None:
        table["score_corrected"] = corrected
    table["efficiency"] = study.frontier.efficiency
    table["rank"] = study.frontier.rank.astype("Int64")
    if "intervals" in results:
        bounds = results["intervals"].conf_int(options.alpha)
        table[["score_lower", "score_upper"]] = bounds
        ends = np.sort(options.make_measure().scale.to_efficiency(bounds.to_numpy()), axis=1)
        table[["efficiency_lower", "efficiency_upper"]] = pd.DataFrame(ends, bounds.index)
    if "scale" in results:
        table = table.join(results["scale"].to_frame()[["scale_efficiency", "returns_to_scale"]])
    if "cost" in results:
        kept = ["cost_efficiency", "allocative_efficiency", "cost", "optimal_cost"]
        table = table.join(results["cost"].to_frame()[kept])
    if "revenue" in results:
        parts = results["revenue"].to_frame()
        table["revenue_efficiency"] = results["revenue"].efficiency
        table["revenue_allocative_efficiency"] = 1 / parts["allocative_efficiency"]
        table = table.join(parts[["revenue", "optimal_revenue"]])
    if options.intermediate:
        table = table.join(study.frontier.stage_scores).join(study.frontier.stage_ranges)
    if isinstance(study.frontier, NonRadialResults):
        table = table.join(study.frontier.shares.rename(columns=unquoted).add_prefix("share_"))
    for name, heading in _EFFICIENCIES.items():
        if name in results:
            table[heading] = results[name].efficiency
    if "screen" in results:
        screen = results["screen"]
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
    data = study.table.whole
    added = results_table(study)
    if "intervals" in study.results:
        added = with_level(added, study.options.alpha)
    claimed = ["score", "score_corrected"]
    is_from_earlier_study = {"score", "efficiency", "rank"} <= set(data)
    if is_from_earlier_study:
        claimed += list(added)
    giving_way = [name for name in dict.fromkeys(claimed) if name in data]
    if giving_way:
        warn(
            f"In scores.csv, the file's own score columns ({', '.join(giving_way)}) get the suffix "
            "_previous.",
            TableWarning,
        )
    for name in giving_way:
        data = data.rename(columns={name: _free_name(name, "_previous", data)})
    renamed = {name: _free_name(name, "_dea", data) for name in added if name in data}
    if renamed:
        warn(
            f"The file has its own {', '.join(renamed)}, so in scores.csv the study's is called "
            f"{', '.join(renamed.values())}.",
            TableWarning,
        )
    return pd.concat([data, added.rename(columns=renamed).reindex(data.index)], axis=1)


def _free_name(name: str, suffix: str, data: pd.DataFrame) -> str:
    while name in data:
        name += suffix
    return name


@once_per_study
def _keys(study: Study) -> pd.DataFrame:
    """Return each row's number, and its unit, group and period where it has them."""
    options = study.options
    data = study.table.frame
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


@once_per_study
def unit_names(study: Study) -> pd.Series:
    """Name each row for a reader."""
    return row_names(study, short=False)


def row_names(study: Study, short: bool) -> pd.Series:
    """Name each row. Short names leave out the group, so they serve within one frontier."""
    options = study.options
    data = study.table.frame
    names = "row " + data.index.to_series().astype(str)
    if not options.id:
        return names
    ids = data[options.id].astype(object)
    text = ids.map(lambda cell: f"{cell:.15g}" if isinstance(cell, float) else str(cell))
    shown = text.mask(pd.to_numeric(text, errors="coerce").notna(), f"{options.id} " + text)
    for name in dict.fromkeys([*options.by, options.time]):
        if name and name != options.id and not (short and name in options.by):
            shown += f", {name} " + data[name].astype(object).map(str)
    with_groups = pd.concat([shown, *(data[name] for name in options.by)], axis=1)
    repeated = with_groups.duplicated(keep=False)
    return shown.mask(repeated, shown + ", " + names).mask(ids.isna(), names)


@once_per_study
def peers_table(study: Study) -> pd.DataFrame:
    """Return a row for each unit and peer, the weightiest peer first."""
    pairs = study.benchmarks.peer_table()
    keys = _keys(study)
    pairs = pairs.iloc[np.lexsort((-pairs["weight"], keys.index.get_indexer(pairs["unit"])))]
    peers = keys.drop(columns="group", errors="ignore").add_prefix("peer_").loc[pairs["peer"]]
    parts = [keys.loc[pairs["unit"]], peers.rename(columns={"peer_unit": "peer"}), pairs["weight"]]
    return pd.concat([part.set_axis(range(len(pairs))) for part in parts], axis=1)


@once_per_study
def targets_table(study: Study) -> pd.DataFrame:
    """Return a row for each unit and variable, with its actual value and its target."""
    options = study.options
    targets = study.benchmarks.targets
    sides = {"input": options.inputs, "output": options.outputs, "bad output": options.bad}
    roles = [
        f"fixed {role}" if name in options.fixed else role
        for role, names in sides.items()
        for name in names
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
        change_percent=(100 * change).round(DECIMALS) + 0.0,  # Adding 0 turns -0 into 0.
    )


def change_file(options: Options) -> str:
    """Name the file of each unit's productivity changes."""
    return "luenberger.csv" if options.luenberger else "malmquist.csv"


@once_per_study
def change_table(study: Study) -> pd.DataFrame:
    """Return a row for each unit and pair of periods."""
    table = study.results["change"].to_frame()
    if "change_intervals" in study.results:
        boot = study.results["change_intervals"]
        for name in ("index", "efficiency_change", "technical_change"):
            bounds = np.asarray(boot.conf_int(study.options.alpha, name))
            table[[f"{name}_lower", f"{name}_upper"]] = bounds[:, -2:]
        table = with_level(table, study.options.alpha)
    return table


@once_per_study
def means_table(study: Study) -> pd.DataFrame:
    """Return all units' mean change in each pair of periods, with its chain, and then overall."""
    change = study.results["change"]
    boot = study.results.get("change_intervals")
    parts = ["index", "efficiency_change", "technical_change"]
    rows = change_table(study)
    by_period = change.means("time")
    table = pd.concat([by_period[parts], change.means("all")[parts]], ignore_index=True)
    previous = rows.groupby("time", observed=True)["previous"].first()
    labels = [f"{previous[period]} to {period}" for period in by_period.index]
    n_units = rows["unit"][rows["index"].notna()].nunique()
    table.insert(0, "periods", [*labels, "all"])
    table.insert(1, "units", [*by_period["n_pairs"], n_units])
    if boot is not None:
        ends = [boot.means(alpha=study.options.alpha, by=by) for by in ("time", "all")]
        table[["index_lower", "index_upper"]] = np.vstack(ends)[:, 1:]
    chain = change.cumulative("all")["index"].droplevel(0)
    table["cumulated"] = [*map(chain.get, by_period.index), chain.iloc[-1]]
    return table if boot is None else with_level(table, study.options.alpha)


@once_per_study
def cumulative_table(study: Study) -> pd.DataFrame:
    """Return each unit's change since its first period."""
    return study.results["change"].cumulative()


@once_per_study
def windows_table(study: Study) -> pd.DataFrame:
    """Return the efficiencies with a row for each unit and window, and a column for each period."""
    table = study.results["windows"].table("efficiency")
    return table.rename(columns=str).rename_axis(columns=None).reset_index()
