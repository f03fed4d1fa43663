"""What a study found about the units, in sentences."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..base._checks import count, percent_level
from ..base._typing import Label
from ..frontier._tables import incomparable_note
from ..study._effects import figure, signed
from ..study._inference import rejection, separability_record
from ..study._prices import pairing
from ..study._study import Study, once
from ._tables import (
    corrected_efficiency,
    means_table,
    peers_table,
    results_table,
    targets_table,
    unit_names,
)

_NAMED, _PERIODS = 3, 4
_FLATTERS = "An estimated frontier flatters the units, since it lies inside the true one."


def _percent(share: float) -> str:
    return f"{100 * share:.1f}%"


def _moved(ratio: float, up: str = "rose", down: str = "fell") -> str:
    return f"{up if ratio >= 1 else down} by {figure(round(100 * abs(ratio - 1), 3))}%"


def _scores(study: Study, table: pd.DataFrame, names: pd.Series) -> Iterator[str]:
    options, efficiency = study.options, table["efficiency"].dropna()
    efficient, among = study.frontier.efficient, f"{study.frontier.nobs} rows"
    incomparable = study.frontier.incomparable
    beyond = " or beyond" * (options.gauge().scale.exceeds_one)
    if study.frontier.nobs:
        capped = ", with every row on or beyond the frontier counted as 100%" * bool(beyond)
        mean = study.frontier.efficiency.clip(upper=1).fillna(1).mean()
        yield f"Average efficiency is {_percent(mean)}{capped}."
    yield f"Of {among}, {efficient.sum()} are on{beyond} the frontier."
    if incomparable.any():
        yield incomparable_note(efficient[incomparable].to_numpy())
    if unscored := study.frontier.nobs - len(efficiency):
        yield (
            f"Left out of the ranks: {count(unscored, 'row')} with no score, since this measure "
            "cannot compare such rows with the other units' frontier. They are efficient."
        )
    if left_out := len(table) - study.frontier.nobs:
        yield f"Left without a score because of a missing value: {count(left_out, 'row')}."
    if left_out := len(study.table.left_out):
        yield f"Left out by the condition {options.where}: {count(left_out, 'row')}."
    if (corrected := corrected_efficiency(study)) is not None:
        yield f"{_FLATTERS} {_corrected_average(corrected, efficiency)}"
    if options.intermediate:
        first, second = (_percent(table[name].mean()) for name in ("stage_1", "stage_2"))
        yield f"Average efficiency is {first} in the first stage, and {second} in the second."

    def listed(rows: pd.Series) -> str:
        return "; ".join(f"{names[row]} ({_percent(value)})" for row, value in rows.items())

    efficiency = efficiency[table["rank"].notna()]
    if len(ahead := efficiency[efficiency > 1 + 1e-9]):
        yield f"Furthest ahead of their frontier: {listed(ahead.nlargest(_NAMED))}."
    if len(behind := efficiency[efficiency < 1 - 1e-9]):
        yield f"Furthest behind their frontier: {listed(behind.nsmallest(_NAMED))}."


def _corrected_average(corrected: pd.Series, efficiency: pd.Series) -> str:
    """Compare the corrected efficiencies with the ordinary ones of the same rows."""
    corrected = corrected.dropna()
    after = _percent(corrected.mean())
    if len(corrected) >= len(efficiency):
        return f"Corrected for that bias, they average {after}."
    before = _percent(efficiency[corrected.index].mean())
    return (
        f"That bias can be corrected in {len(corrected)} of the {len(efficiency)} rows, whose "
        f"average then goes from {before} to {after}."
    )


def standing(study: Study, row: Label) -> str:
    """Say how one row does."""
    table, by = results_table(study), study.table.frame[study.options.by]
    own, corrected = table.loc[[row]].iloc[0], corrected_efficiency(study)
    if pd.isna(own["score"]):
        return "It has no score: this measure cannot compare it with the other units' frontier."
    text = f"Its efficiency is {_percent(own['efficiency'])}"
    if pd.isna(own["rank"]):
        return f"{text}, but no other unit is comparable with it, so it has no rank."
    rivals = int(table["rank"][(by == by.loc[row]).all(axis=1)].notna().sum())
    text += f", and it ranks {own['rank']:.0f} of {rivals} under its frontier."
    known = np.nan if corrected is None else corrected[row]
    low, high = (own.get(f"efficiency_{end}", np.nan) for end in ("lower", "upper"))
    if not np.isnan([known, low]).all():
        text += f" {_FLATTERS}"
    if not np.isnan(known):
        text += f" Corrected for that bias, this one's efficiency is {_percent(known)}."
    if not np.isnan(low):
        ends = f"{_percent(low)} to {_percent(high)}"
        text += (
            f" The {percent_level(study.options.alpha)} interval of its true efficiency is {ends}."
        )
        if known < low or known > high:
            text += " The interval allows for more than the correction does, so trust it first."
    return text


def _benchmarks(study: Study, names: pd.Series) -> Iterator[str]:
    peers, targets = peers_table(study), targets_table(study).dropna(subset="target")
    times = peers["peer_row"][peers["peer_row"] != peers["row"]].value_counts()[:_NAMED]
    if len(times):
        best = "; ".join(f"{names[row]} (for {count(n, 'row')})" for row, n in times.items())
        yield f"Most often a peer to learn from: {best}."
    totals = targets.groupby("variable", sort=False)[["actual", "target"]].sum()
    totals = totals[
        (targets.groupby("variable", sort=False)["actual"].min() >= 0) & (totals["actual"] > 0)
    ]
    ratios = totals["target"] / totals["actual"]
    moved = {name: ratio for name, ratio in ratios.items() if abs(ratio - 1) > 5e-4}
    moves = [f"{name} would {_moved(ratio, 'rise', 'fall')}" for name, ratio in moved.items()]
    if moves:
        yield f"If every unit met its targets, {', '.join(moves)}."
    yield from study.options.gauge().wording.peer_notes(False)


def _agreement(table: pd.DataFrame) -> str:
    theirs, start = table["stochastic_efficiency"], "A stochastic frontier, which allows for noise,"
    if not theirs.max() - theirs.min() >= 1e-3 or table["efficiency"].nunique() < 2:
        return f"{start} cannot tell the units apart here, so it is no check on the ranks."
    tie = theirs.corr(table["efficiency"], method="spearman")
    verdict = "much alike" if tie > 0.7 else "partly alike" if tie > 0.4 else "differently"
    known = theirs.notna().sum()
    some = f" in the {known} rows that it can score" if known < table["efficiency"].count() else ""
    return (
        f"{start} puts average efficiency at {_percent(theirs.mean())}{some}. The two methods "
        f"rank the rows {verdict}: their rank correlation is {tie:.2f}."
    )


def _extras(study: Study, table: pd.DataFrame, names: pd.Series) -> Iterator[str]:
    found, level = study.found, percent_level(study.options.alpha)
    if "intervals" in found:
        width = (table["efficiency_upper"] - table["efficiency_lower"]).median()
        yield (
            "The units are too few for their scores to have intervals."
            if not width < 1
            else f"A unit's {level} interval is typically {figure(100 * width)} points wide, so "
            "nearby ranks mean little."
        )
    if "scale" in found:
        kinds = table["returns_to_scale"].value_counts()
        yield (
            f"Average scale efficiency is {_percent(table['scale_efficiency'].mean())}. Rows that "
            f"would gain from being larger: {kinds.get('increasing', 0)}; from being smaller: "
            f"{kinds.get('decreasing', 0)}."
        )
    if "cost" in found:
        share = table["optimal_cost"].sum() / table["cost"].sum()
        yield (
            f"Average cost efficiency is {_percent(table['cost_efficiency'].mean())}. At the "
            f"units' own prices, the same outputs could cost {_percent(1 - share)} less in all. "
            f"Prices: {pairing(study.options, 'prices')}."
        )
    if "revenue" in found:
        share = table["optimal_revenue"].sum() / table["revenue"].sum()
        yield (
            f"Average revenue efficiency is {_percent(table['revenue_efficiency'].mean())}. At the "
            f"units' own prices, the same inputs could earn {_percent(share - 1)} more in all. "
            f"Prices: {pairing(study.options, 'output_prices')}."
        )
    if "windows" in found:
        mean = found["windows"].efficiency.clip(upper=1).fillna(1).mean()
        yield (
            f"Against frontiers of {count(study.options.window or 0, 'successive period')}, "
            f"average efficiency is {_percent(mean)}."
        )
    if "gap" in found:
        means = (
            table["gap_ratio"].groupby(study.table.frame[study.options.gap], observed=True).mean()
        )
        yield (
            f"Of the frontiers for each {study.options.gap}, that of {means.idxmax()} is nearest "
            f"to the pooled one, and reaches {_percent(means.max())} of it on average. That of "
            f"{means.idxmin()} is furthest, at {_percent(means.min())}."
        )
    if "cross" in found:
        rated = table["cross_efficiency"]
        yield (
            f"Average cross-efficiency is {_percent(rated.mean())}. The best rated is "
            f"{names[rated.idxmax()]} ({_percent(rated.max())})."
        )
    if "stochastic" in found:
        yield _agreement(table)
    if "screen" in found:
        rows = found["screen"].outliers().index
        aside = " Bad outputs are not screened." * bool(study.options.bad)
        some = "; ".join(names[rows[:10]]) + f"; and {len(rows) - 10} more" * (len(rows) > 10)
        yield (
            f"Check the data of these suspected outliers, which can move every score: {some}."
            if len(rows)
            else "No unit stands out as an outlier."
        ) + aside
    if "separability" in found:
        test = found["separability"]
        yield rejection(separability_record(test), study.options.alpha) or (
            f"The test finds no sign that the regressors move the frontier (p = {test.pvalue:.3f})."
            " That is weak evidence: without hundreds of units, the test misses most such shifts."
        )


def _changes(study: Study) -> Iterator[str]:
    table, additive = means_table(study), bool(study.options.luenberger)
    steps, whole = table[:-1], table.iloc[-1]
    unit, least = (" points", 0) if additive else ("%", 1)

    def moved(value: float) -> str:
        return _moved(1 + value - least).replace("%", unit)

    def told(row: pd.Series, each: str = "") -> str:
        text = f"productivity {moved(row['index'])}{each}"
        if pd.notna(row.get("index_lower")):
            ends = (
                signed(100 * (row[f"index_{end}"] - least)) + unit for end in ("lower", "upper")
            )
            text += f" ({percent_level(study.options.alpha)} interval {' to '.join(ends)})"
        if row[["efficiency_change", "technical_change"]].notna().all():
            text += f": efficiency {moved(row['efficiency_change'])}, and the frontier "
            text += moved(row["technical_change"])
        return text

    if len(steps) > 1 and pd.notna(whole["index"]):
        yield f"Over all the periods, {told(whole, ' a period on average')}."
        if pd.notna(whole["cumulated"]):
            few, many = steps["units"].agg(["min", "max"])
            uneven = (
                f" That chains the periods' means, which rest on {few} to {many} units. The "
                "average gives more weight to the periods with more units, so the two need "
                "not agree."
            )
            total = f"From the first period to the last, it {moved(whole['cumulated'])} in all."
            yield total + uneven * bool(few < many)
    if "index_lower" in table and table["index_lower"].isna().all():
        yield "These mean changes have no intervals. The warnings say why."
    if len(steps) > _PERIODS:
        if len(steps := steps.dropna(subset="index")):
            best, worst = (steps.loc[k] for k in steps["index"].agg(["idxmax", "idxmin"]))
            yield (
                f"It did best from {best['periods']}, when it {moved(best['index'])}, and worst "
                f"from {worst['periods']}, when it {moved(worst['index'])}."
            )
        return
    for _, row in steps.iterrows():
        span = f"From {study.options.time} {row['periods']}"
        if np.isnan(row["index"]):
            yield f"{span} no unit has a productivity index."
        else:
            yield f"{span}, over {count(row['units'], 'unit')}, {told(row)}."


@once
def findings(study: Study) -> list[str]:
    """State what the frontier shows. The regression has sentences of its own."""
    if study.options.score:
        return []
    table, names = results_table(study), unit_names(study)
    said = [*_scores(study, table, names), *_benchmarks(study, names)]
    said += _extras(study, table, names)
    return [*said, *(_changes(study) if "change" in study.found else [])]
