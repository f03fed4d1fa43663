"""What people read of a study, in sections that the report, the Word file and the page show."""

from typing import Any

import pandas as pd
from statsmodels.iolib.summary import Summary

from ..base._checks import percent_level
from ..base._quoting import unquoted
from ..frontier._plots import plot_scores
from ..frontier._tables import count_of, describe
from ..study._prices import pairing
from ..study._steps import stand_in
from ..study._study import Study
from . import _figures
from ._answers import answers_of
from ._blocks import MOST_ROWS, Block, Heading, Picture, Rows, Sections
from ._figures import drawn, picture
from ._findings import findings
from ._methods import frontier_methods
from ._regression_sections import (
    DRAWS,
    METHODS,
    REGRESSION,
    draws_blocks,
    methods_blocks,
    regression_sections,
)
from ._tables import (
    change_table,
    corrected_efficiency,
    means_table,
    peers_table,
    results_table,
    row_names,
    targets_table,
    unit_names,
    windows_table,
)

BENCHMARKS = "Peers and targets"
_MOST_COLUMNS = 10
PEERS_KEY = (
    "A unit's peers are the efficient units that it is compared with. Its targets are the peers' "
    "inputs and outputs, combined with the weights shown."
)
_FRONTIER_KEY = (
    "Several inputs or outputs are drawn as one index, so an efficient unit can lie below the line."
)
_INTERVALS_KEY = (
    "Figures are means. The mean bounds leave out the rows that have no comparable unit."
)


def _plain(table: pd.DataFrame, names: pd.Series) -> pd.DataFrame:
    """Put the units' names on the rows, and words on the columns."""
    table = table.set_axis(pd.Index(names[table.index], name="unit"))
    return table.rename(columns=lambda name: unquoted(name).replace("_", " "))


def amount(value: float) -> str:
    """Write a quantity with four significant digits, or all those before the point."""
    return "" if pd.isna(value) else f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def _benchmarks(study: Study) -> list[Block]:
    targets, names = targets_table(study), row_names(study, short=True)
    rows = targets["row"].unique()
    targets, peers = (t[t["row"].isin(rows[:MOST_ROWS])] for t in (targets, peers_table(study)))
    text = names[peers["peer_row"]].to_numpy(object) + peers["weight"].map(" ({:.2f})".format)
    text = text.mask((peers["peer_row"] == peers["row"]) & (peers["weight"] > 1 - 1e-9), "itself")
    table = text.groupby(peers["row"]).agg("; ".join).reindex(rows[:MOST_ROWS]).to_frame("peers")
    actual, target = (targets[name].map(amount) for name in ("actual", "target"))
    moves = actual.mask(actual != target, actual + "\xa0→\xa0" + target)
    cells = moves.to_numpy().reshape(len(table), -1)
    table = pd.concat([table, pd.DataFrame(cells, table.index, study.options.variables)], axis=1)
    more = f" These are the first {MOST_ROWS} rows. peers.csv and targets.csv have them all."
    key = f"{benchmark_key(study)} Each cell has the actual value, then the target if that differs."
    table = table.set_axis(pd.Index(unit_names(study)[table.index], name="unit"))
    plot = drawn(study.benchmarks.plot_targets, height=1.2 + 0.3 * len(study.options.variables))
    return [
        picture("targets", "The change in each total if all units met their targets", plot),
        key + more * (len(rows) > MOST_ROWS),
        Rows(table),
    ]


def benchmark_key(study: Study) -> str:
    """Say where the peers and targets come from."""
    options, measure = study.options, study.options.gauge()
    if other := stand_in(options):
        source = "the free disposal hull's" if options.rts == "fdh" else f"the {other} score's"
        return (
            f"{PEERS_KEY} {measure.label} scores have no peers or targets of their own, so these "
            f"are {source}."
        )
    exceptions = {
        "They come from the ordinary frontier, which includes every unit, and not from the "
        "super-efficiency scores.": options.super_efficiency,
        "A fixed column keeps its actual value.": options.fixed,
    }
    said = [text for text, holds in exceptions.items() if holds]
    return " ".join([PEERS_KEY, *said, *measure.wording.peer_notes(bool(options.bad))])


def _of_efficiency(results: Any, title: str, notes: list[str], capped: bool = False) -> Summary:
    """Describe results by their efficiencies, since a higher score may be worse."""
    report, values = results._report(), results._efficiency
    columns = {"rows": len, "efficient": count_of(results._efficient), **describe(values)}
    if capped:
        columns["mean"] = describe(pd.Series(values).clip(upper=1).fillna(1).to_numpy())["mean"]
        notes = [*notes, "The mean counts every row on or beyond the frontier as 1."]
    notes = [results._units.variables_note(), *notes]
    return report._replace(columns=columns, notes=notes, right=report.right[1:]).summary(title)


def _histogram(name: str, description: str, results: Any) -> Picture:
    found = results._units, results._efficiency, results._efficient, "", name
    return picture(name, description, drawn(lambda ax: plot_scores(*found, ax, 30), name))


def _scores(study: Study) -> list[Block]:
    frontier, options, gauge = study.frontier, study.options, study.options.gauge()
    key = "Efficiency is 1, or 100%, on the frontier, and higher is better."
    summary = _of_efficiency(
        frontier,
        f"Efficiency: {gauge.wording.title}",
        [key, *frontier._cautions()],
        gauge.scale.exceeds_one,
    )
    blocks = [summary, _histogram("efficiency", "The rows' efficiency", frontier)]
    if hasattr(frontier, "plot_frontier"):
        blocks.append(
            picture("frontier", "The frontier", drawn(frontier.plot_frontier, height=3.8))
        )
        blocks.append(_FRONTIER_KEY * (len(options.inputs + options.outputs) > 2))
    # The file has the measure's own scores too.
    table = results_table(study).filter(
        regex="^(?!score|stage_._m|optimal_|extremity|cost$|revenue$)"
    )
    if (corrected := corrected_efficiency(study)) is not None:
        table.insert(1, "corrected", corrected)
    within = f", among the rows of one {' and '.join(options.by)}" * bool(options.by)
    efficiency = gauge.scale.efficiency_in_words
    key = f"Rank 1 is the best{within}. In scores.csv, efficiency is {efficiency}."
    title = ""
    if "intervals" in study.found:
        title = f"Each row's efficiency, with its {percent_level(options.alpha)} interval"
    return [*blocks, key, Rows(_plain(table, unit_names(study)), "scores.csv", title)]


def _productivity(study: Study) -> list[Block]:
    change, kind = study.found["change"], "luenberger" if study.options.luenberger else "malmquist"
    summary, means = change.summary(), means_table(study).set_index("periods")
    if "group" not in change_table(study):
        del summary.tables[1:]  # The means below have their intervals and their chain too.
    table = change_table(study).set_index("unit").rename(columns={"previous": "from", "time": "to"})
    table = table[[name for name in table if not name.startswith(("pure", "scale"))]]
    means, table = (each.rename(columns=lambda n: n.replace("_", " ")) for each in (means, table))
    of_means, of_units = "Mean changes", "Each unit's changes"
    if "change_intervals" in study.found:
        level = percent_level(study.options.alpha)
        of_means += f", with {level} intervals for the population"
        of_units += f", with {level} intervals"
        means, table = (each.drop(columns="level") for each in (means, table))
    return [
        summary,
        Rows(means, "productivity.csv", of_means),
        picture("productivity", "Cumulated productivity, and its two parts", drawn(change.plot)),
        "cumulative.csv has each unit's cumulated index.",
        Rows(table, f"{kind}.csv", of_units),
    ]


def _intervals(study: Study) -> list[Block]:
    table, level = results_table(study), percent_level(study.options.alpha)
    table = table.filter(regex="^efficiency").rename(
        columns=lambda n: n.removeprefix("efficiency_")
    )
    table.insert(1, "corrected", corrected_efficiency(study))
    table = table.astype(float).dropna(subset="efficiency")
    unbounded = study.found["intervals"].unbounded.reindex(table.index, fill_value=False)
    table.loc[unbounded, ["lower", "upper"]] = float("nan")
    groups = study.frontier._units.sections.items()
    means = pd.DataFrame({name: table.iloc[rows].mean() for name, rows in groups}).T
    return [
        Heading("Intervals for efficiency"),
        Rows(means, "scores.csv", f"Efficiency, with {level} intervals"),
        _INTERVALS_KEY,
        picture("intervals", "Each row's interval", _figures.intervals_plot(table, level)),
    ]


def _checks(study: Study) -> list[Block]:
    found, table = study.found, results_table(study)
    blocks = _intervals(study) if "intervals" in found else []
    if "screen" in found:
        suspects = unit_names(study)[found["screen"].outliers().index[:10]]
        plot = drawn(found["screen"].plot_outliers, height=4)
        blocks += [
            Heading("Outliers"),
            "A row far to the right makes much more than its best rivals do with no more inputs. A "
            "row high up uses much less. Suspects are marked with their row's number in the file.",
            [f"Row {row} is {name}." for row, name in suspects.items()] * bool(study.options.id),
            picture("outliers", "How far each row lies beyond the others", plot),
        ]
    if "separability" in found:
        blocks += [
            Heading("Separability"),
            found["separability"].summary(alpha=study.options.alpha),
        ]
    if "stochastic" in found:
        blocks += [
            Heading("A stochastic frontier"),
            found["stochastic"].summary(alpha=study.options.alpha),
        ]
        if (theirs := table["stochastic_efficiency"]).notna().any():
            titles = "efficiency by DEA", "by the stochastic frontier"
            plot = _figures.scatter_plot(table["efficiency"], theirs, titles)
            blocks.append(picture("stochastic", "The two methods' efficiencies", plot))
    return blocks


def _by_window(study: Study) -> Rows:
    table = windows_table(study).set_index("unit")
    if table.shape[1] <= _MOST_COLUMNS:
        return Rows(table, "windows.csv", "Efficiency by window")
    table = study.found["windows"].unit_table("efficiency")[["mean", "std"]]
    return Rows(table, "windows.csv", "Each unit's efficiency over its windows, as in windows.csv")


def _extras(study: Study) -> Sections:
    found, options, sections = study.found, study.options, Sections()
    if "change" in found:
        sections["Productivity"] = _productivity(study)
    if "scale" in found:
        plot = picture("scale", "Scale efficiency and size", drawn(found["scale"].plot, "scale"))
        sections["Scale"] = [found["scale"].summary(), plot]
    for name, option in (("cost", "prices"), ("revenue", "output_prices")):
        if results := found.get(name):
            technical = results.frontier.efficiency
            parts = technical, results.efficiency / technical
            figure = _figures.scatter_plot(
                *parts, ("technical efficiency", "allocative efficiency")
            )
            notes = [
                f"Prices: {pairing(options, option)}.",
                f"{name.capitalize()} efficiency is {'input' if name == 'cost' else 'output'}-"
                "oriented technical efficiency times allocative efficiency, which tells how well "
                f"the mix suits the prices. Their means are {parts[0].mean():.4f} and "
                f"{parts[1].mean():.4f}. Rows with no prices: {results.n_missing_prices}.",
            ]
            summary = _of_efficiency(results, f"{name.capitalize()} efficiency", notes)
            sections[name.capitalize()] = [
                summary,
                picture(name, f"The parts of {name} efficiency", figure),
            ]
    if results := found.get("windows"):
        notes = [
            "Each row's efficiency is that of its mean score over the windows that hold it. The "
            "frontier moves with the window, so a trend here is not productivity growth."
        ]
        sections["Windows"] = [
            _of_efficiency(results, "Window analysis", notes, options.gauge().scale.exceeds_one),
            picture("windows", "Mean efficiency in each window", drawn(results.plot, "mean")),
            _by_window(study),
        ]
    if results := found.get("gap"):
        plot = picture("gaps", "Each group's gap ratios", drawn(results.plot, "gap"))
        summary = _of_efficiency(
            results,
            "Technology gap ratios",
            [note.removeprefix("Figures are means. ") for note in results._report().notes[1:]],
        )
        sections["Technology gaps"] = [summary, plot]
    if results := found.get("cross"):
        plot = _histogram("cross-efficiency", "The rows' cross-efficiency", results)
        sections["Cross-efficiency"] = [results.summary(), plot]
    return sections | ({"Checks": checks} if (checks := _checks(study)) else {})


def study_sections(study: Study) -> Sections:
    """Lay out all the results."""
    options, inference, sections = study.options, study.inference, Sections()
    answers = answers_of(study)
    if not options.score:
        sections["Findings"] = [findings(study)]
    if answers:
        sections |= regression_sections(answers)
    elif options.environment:
        sections[REGRESSION] = [study.stage_summary()]
    if not options.score:
        sections |= {"Scores": _scores(study), BENCHMARKS: _benchmarks(study)} | _extras(study)
    if inference and inference.staged:
        sections[DRAWS] = draws_blocks(inference)
        if not options.score:
            plot = _figures.fit_plot(study.found["results"])
            key = (
                "The draws come from the fitted distribution, so check below that it resembles the "
                "scores in the regression."
            )
            sections[DRAWS] += [
                key,
                picture("fit", "The scores and their fitted distribution", plot),
            ]
    return sections | {METHODS: methods_blocks(frontier_methods(study), answers, options.seed)}
