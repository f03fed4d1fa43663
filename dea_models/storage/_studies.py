"""What the studies of earlier releases stored, turned into today's form."""

import pandas as pd

from ._migrations import State

_CORRECTED = (
    "The coefficients were corrected for the frontier's error, as estimated from random halves of "
    "the units."
)


def _earlier_defaults(record: State) -> State:
    """Name the choices that a study before format 6 made without asking."""
    options, chosen = record["options"], {}
    if options.get("measure") == "nonradial" and options.get("bad"):
        chosen["disposability"] = "strong"
    if not options.get("orientation") and "both sides of 1" in str(record):
        chosen["orientation"] = "input"  # Its warning said so, of a column of super-efficiency.
    return chosen


def upgraded_study(record: State) -> State:
    """Return a study.json with what its format left unsaid."""
    # Format 1 had no robust inference. Formats 1 and 2 had no labels for the coefficients.
    implied: State = {"interval": "percentile"} if record["format"] == 1 else {}
    # An index used to ignore super-efficiency.
    implied["ordinary_index"] = bool(({} | record["options"]).get("super_efficiency"))
    if record["format"] < 4:  # There was no score regression to report in its place.
        implied["second_stage"] = "truncated"
    if record["format"] < 6:
        # A panel that was not named was taken as independent rows.
        implied["independent"] = not record["options"].get("id")
        record = record | {"options": record["options"] | _earlier_defaults(record)}
    if record["format"] < 5:
        record = record | {"frontier_error": _CORRECTED}
    record = record | {"options": implied | record["options"]}
    for retired in ("rules", "score_alpha"):  # There is one way to read a file, and one level.
        record["options"].pop(retired, None)
    if "bootstrap" in record:
        record["bootstrap"] = {"labels": record["bootstrap"]["names"]} | record["bootstrap"]
    return record


def as_format(version: float, name: str, table: pd.DataFrame, old: pd.DataFrame) -> pd.DataFrame:
    """Cut a study's table down to what its format had, as ``old`` does."""
    if version < 7:  # It had no levels. Ours is level_dea where the data have a column "level".
        table = table.drop(columns="level_dea" if "level" in old else "level", errors="ignore")
    if name == "scores.csv" and version < 3:  # It had no efficiency and rank.
        table = table.iloc[:, :-2]
        return table.set_axis(old.columns, axis=1) if table.shape[1] == old.shape[1] else table
    if name == "scores.csv" and version < 6 and len(table) == len(old):
        # Rows with no comparable unit took places. Ranks follow from efficiency, which is checked.
        ranks = table.columns.intersection(old.columns).intersection(["rank", "rank_dea"])
        return table.assign(**old[ranks])
    return table


def still_computed(version: float, name: str, table: pd.DataFrame) -> pd.DataFrame:
    """Cut a study's table down to the numbers whose method is the same today."""
    if version >= 6:
        return table
    if name in ("effects.csv", "comparison.csv"):
        methods = ["stoch. frontier"] if version == 5 else ["score regression", "stoch. frontier"]
        return table[~table["method"].str.lower().isin(methods)].reset_index(drop=True)
    table = table.drop(columns="stochastic_efficiency", errors="ignore")
    if version == 5:
        return table
    if name == "coefficients.csv":
        return table.iloc[:0]
    intervals = "^(score|efficiency|index|efficiency_change|technical_change)_(lower|upper)"
    return table.drop(columns=table.filter(regex=intervals).columns)
