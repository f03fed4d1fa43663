"""One answer to each question, from real sheets, in the files that people hand in."""

import io
import json
import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import docx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text
from numpy.testing import assert_allclose
from PIL import Image

import dea_models as dm
from dea_models.frontier._plots import plot_outliers
from dea_models.reports._files import output
from dea_models.reports._findings import standing
from dea_models.reports._references import REFERENCES
from dea_models.study._options import Options
from dea_models.study._study import run_study
from tests.reports.reading import check_effects, prose, python_in, section, tables, word_tables
from tests.reports.test_results import sentences, shown_python

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
RUN = "run data.csv --inputs fuel,staff --outputs power --id plant --by year --seed 1 --nrep 99"
FORMULA, PANEL = "power ~ fuel + staff", {"unit": "plant", "time": "year"}


@pytest.fixture(autouse=True)
def data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data = dm.datasets.simulate_plants(30, 3, rng=0).round(2)
    data["owner"] = data["plant"].map(lambda k: ["=1+1", "<b>state</b>", "mixed"][k % 3])
    data = data.assign(fuel_price=1 + data["plant"] % 4, staff_price=9 + data["plant"] % 5)
    data.to_csv("data.csv", index=False)
    return data


def table(name):
    return dm.read_table(f"out/{name}.csv", keep_rows=True)


def report():
    return Path("out/report.html").read_text("utf-8")


def test_the_score_regression_answers_and_simar_wilson_is_compared(cli, data):
    cli(f"{RUN} --environment 'scrubber + owner + so2' --malmquist global --out out")
    scores = dm.DEA.from_formula(FORMULA, data, groups="year", unit="plant").fit()
    change = dm.Malmquist.from_formula(FORMULA, data, **PANEL, reference="global").fit()
    python, columns = shown_python(), ["effect", "std_err", "p_value", "lower", "upper"]
    for (_, rows), results, name in zip(
        table("effects").groupby("response"), (scores, change), ("", "_change"), strict=True
    ):
        model = dm.ScoreRegression.from_formula("scrubber + owner + so2", data, results)
        expected = model.fit(python[f"explained{name}"].nrep, rng=1).get_margeff().summary_frame()
        assert_allclose(rows[columns], expected.iloc[:, [0, 1, 3, 4, 5]])
    assert check_effects(report(), table("effects")) == 8
    assert not python_in(prose(report()))
    published = table("comparison").query("method == 'Simar-Wilson'")["effect"]
    assert_allclose(published, dm.efficiency_effects(python["results"]).margeff)
    assert_allclose(table("params")["estimate"], python["results"].params)
    assert "may disagree" in section(report(), "Other methods")


def test_a_named_second_stage_leads(cli):
    cli(f"{RUN} --environment scrubber --second-stage tobit --out out")
    assert table("effects")["method"].tolist() == ["tobit regression"]
    assert_allclose(
        table("effects")["effect"], dm.efficiency_effects(shown_python()["results"]).margeff
    )
    assert check_effects(report(), table("effects")) == 1
    assert "Tobin" in section(report(), "Methods")


@pytest.mark.parametrize("named", ["", "--second-stage truncated"])
def test_a_study_finishes_where_the_truncated_regression_has_no_estimate(cli, data, named):
    spread = np.exp(-np.random.default_rng(0).exponential(1.5, len(data)))
    data.assign(power=data["power"] * spread).to_csv("data.csv", index=False)
    printed = cli(f"{RUN} --environment scrubber {named} --out out")
    assert "There is no truncated regression: it has no estimate" in printed.err
    assert not Path("out/params.csv").exists()
    assert check_effects(report(), table("effects")) == 1
    assert "The 90% robust" in sentences(cli("analyse out --alpha 0.1"))
    assert "effects.csv" in cli("rerun out").out


@pytest.mark.parametrize("side", ["input", "output"])
def test_regress_takes_super_efficiency_scores(cli, data, side):
    fit = dm.DEA.from_formula(
        FORMULA, data, orientation=side, rts="crs", super_efficiency=True
    ).fit()
    data.assign(s=fit.scores).to_csv("data.csv", index=False)
    line = "regress data.csv --score s --environment scrubber --id plant"
    assert "Say --orientation 'input' if a higher one is" in cli(line, fails=True).err
    cli(f"{line} --orientation {side} --out out")
    slopes = np.polyfit(data["scrubber"], np.log(fit.efficiency), 1)[::-1]
    assert_allclose(table("coefficients")["estimate"], slopes)
    assert "needs a limit at 1" in cli(f"{line} --second-stage tobit", fails=True).err


def test_one_corrected_efficiency_and_no_rank_without_a_comparable_unit(cli):
    line = f"{RUN} --environment scrubber --score-intervals --out out"
    said, scores = sentences(cli(line)), table("scores")
    mean, unbounded = (1 / scores["score_corrected"]).mean(), shown_python()["intervals"].unbounded
    names, overall, *_ = tables(section(report(), "Checks"))[0]
    assert f"they average {mean:.1%}" in said
    assert overall[names.index("corrected")] == f"{mean:.4f}"
    assert unbounded.any()
    assert (scores["rank"].isna() == unbounded).all()
    assert set(re.findall(r"No. Units: +(\d+)", prose(report()))) == {"30"}
    options = Options(
        ["fuel", "staff"], ["power"], id="plant", score_intervals=True, nrep=99, seed=1
    )
    study = run_study("data.csv", Path("data.csv").read_bytes(), options, None)
    found, row = study.results["intervals"], study.frontier.efficiency.idxmin()
    assert f"this one's efficiency is {1 / found.scores_corrected[row]:.1%}" in standing(study, row)


def test_an_average_is_never_over_100_and_productivity_has_an_overall_figure(cli, data):
    said = sentences(cli(f"{RUN} --super-efficiency --malmquist global"))
    ordinary = dm.DEA.from_formula(FORMULA, data, groups="year").fit().efficiency
    choices = {"reference": "global", "super_efficiency": True}
    index = dm.Malmquist.from_formula(FORMULA, data, **PANEL, **choices).fit().index
    growth = np.exp(np.log(index).mean())
    assert f"Average efficiency is {ordinary.mean():.1%}" in said
    assert f"Over all the periods, productivity rose by {growth - 1:.1%}" in said
    assert f"to the last, it rose by {growth**2 - 1:.1%}" in said


def test_the_luenberger_indicator_uses_ordinary_scores_and_says_so(data):
    options = Options(["fuel", "staff"], ["power"], id="plant", by=["year"], luenberger="global")
    content = Path("data.csv").read_bytes()
    ordinary = run_study("data.csv", content, options, None)
    study = run_study("data.csv", content, replace(options, super_efficiency=True), None)
    assert study.frontier.efficiency.max() > 1
    assert_allclose(study.results["change"].index, ordinary.results["change"].index)
    assert "uses the ordinary scores" in " ".join(study.cautions)
    assert "uses the ordinary scores" not in " ".join(ordinary.cautions)


@pytest.mark.parametrize("implied", [False, True])
def test_an_old_studys_index_still_ignores_super_efficiency(cli, data, implied):
    options = Options(["fuel", "staff"], ["power"], id="plant", by=["year"], malmquist="global")
    options = replace(options, super_efficiency=True, ordinary_index=True)
    study = run_study("data.csv", Path("data.csv").read_bytes(), options, None)
    ordinary = dm.Malmquist.from_formula(FORMULA, data, **PANEL, reference="global").fit()
    assert_allclose(study.results["change"].index, ordinary.index)
    files = output(study).files
    record = json.loads(files["study.json"])
    if implied:
        del record["options"]["ordinary_index"]
    Path("old").mkdir()
    for name, content in (files | {"study.json": json.dumps(record).encode()}).items():
        Path("old", name).write_bytes(content)
    printed = cli("rerun old")
    assert "malmquist.csv" in printed.out.splitlines()[-1]
    assert "index uses the ordinary scores" in printed.err
    assert "cannot use '--ordinary-index'" in cli(f"{RUN} --ordinary-index", fails=True).err


def test_prices_are_paired_by_name_and_a_crossed_order_is_pointed_out(cli, data):
    printed = cli(f"{RUN} --prices staff=staff_price,fuel=fuel_price")
    prices = ["fuel_price", "staff_price"]
    mean = dm.CostDEA.from_formula(FORMULA, data, prices, groups="year").fit().scores.mean()
    assert f"cost efficiency is {mean:.1%}" in sentences(printed)
    assert "order" not in printed.err
    assert "fuel is priced at fuel_price; staff is priced at staff_price" in sentences(printed)
    assert "order" not in cli(f"{RUN} --prices fuel_price,staff_price").err
    crossed = cli(f"{RUN} --prices staff_price,fuel_price").err
    assert "wrong order: fuel is priced at staff_price" in crossed
    assert "for each input" in cli(f"{RUN} --prices fuel=2,fuel=3", fails=True).err


def test_from_a_wide_sheet_with_a_row_of_zeros(cli, data):
    wide = data.pivot(index="plant", columns="year", values=["fuel", "staff", "power"])
    wide.loc[7, :] = 0
    wide.set_axis([f"{name} {year}" for name, year in wide], axis=1).to_csv("data.csv")
    assert "set --wide" in cli(RUN, fails=True).err
    error = cli(f"{RUN} --wide", fails=True).err
    assert "'8 (2015)'" in error
    assert "set --where 'fuel > 0'" in error
    assert (
        "left out 3 rows of 90" in cli(f"{RUN} --wide --where 'fuel > 0' --malmquist --out out").err
    )
    kept = data.query("plant != 7").sort_values(["year", "plant"])
    expected = dm.DEA.from_formula(FORMULA, kept, groups="year").fit().efficiency
    assert_allclose(table("scores")["efficiency"].dropna(), expected)
    assert_allclose(shown_python()["efficiency"], expected)
    record = json.loads(Path("out/study.json").read_text("utf-8"))
    assert len(table("scores")) == 90
    assert record["left_out"] == [f"8 ({y})" for y in (2015, 2016, 2017)]
    assert "The numbers are those in" in cli("rerun out").out


def test_a_sheet_for_each_year_is_suggested_and_stacked(cli, data):
    with pd.ExcelWriter("data.xlsx") as book:
        for year, rows in data.groupby("year"):
            rows.drop(columns="year").to_excel(book, sheet_name=str(year), index=False)
    line = RUN.replace("data.csv", "data.xlsx")
    assert "set --sheet 'all'" in cli(line, fails=True).err
    stacked, plain = cli(f"{line} --sheet all"), cli(RUN)
    assert stacked.out.split("- Furthest")[0] == plain.out.split("- Furthest")[0]


def test_sheets_with_no_order_are_to_be_named_by_year(cli, data):
    with pd.ExcelWriter("data.xlsx") as book:
        for name, (_, rows) in zip(["early", "mid", "late"], data.groupby("year"), strict=True):
            rows.drop(columns="year").to_excel(book, sheet_name=name, index=False)
    line = "run data.xlsx --inputs fuel,staff --outputs power --id plant --sheet all"
    assert "Name each sheet with its year" in cli(f"{line} --malmquist", fails=True).err
    assert "Name each sheet" not in cli(f"{line} --malmquist --outputs gas", fails=True).err


def test_the_newer_results_are_the_librarys(cli, data):
    more = "--window 2 --gap owner --output-prices 3 --cross-efficiency --stochastic-frontier"
    cli(f"{RUN} {more} --luenberger global --environment scrubber --out out")
    logs = "np.log(power) ~ np.log(fuel) + np.log(staff) + C(year)"
    constant = dm.DEA.from_formula(FORMULA, data, groups="year", rts="crs", orientation="input")
    for name, expected in {
        "window_efficiency": dm.WindowAnalysis.from_formula(FORMULA, data, **PANEL, width=2).fit(),
        "gap_ratio": dm.TechnologyGap.from_formula(FORMULA, data, groups="owner").fit(),
        "revenue_efficiency": dm.RevenueDEA.from_formula(FORMULA, data, [3], groups="year").fit(),
        "cross_efficiency": constant.fit().cross_efficiency(),
        "stochastic_efficiency": dm.StochasticFrontier.from_formula(
            logs, data, environment="scrubber"
        ).fit(),
    }.items():
        assert_allclose(table("scores")[name], expected.efficiency)
    options = {"measure": "radial", "reference": "global"}
    indicator = dm.Luenberger.from_formula(FORMULA, data, **PANEL, **options).fit()
    assert_allclose(table("cumulative")["index"], indicator.cumulative()["index"])
    assert_allclose(shown_python()["change"].index, table("luenberger")["index"])
    assert check_effects(report(), table("effects")) == 5
    assert not python_in(prose(report()))


@pytest.mark.parametrize(
    "options, model, keywords",
    [
        (
            "nonradial --bad so2 --weights so2=2,fuel=1",
            dm.NonRadialDEA,
            {"weights": {"so2": 2, "fuel": 1}},
        ),
        ("additive --bad so2 --weights own", dm.AdditiveDEA, {"weights": "own"}),
        (
            "directional --bad so2 --disposability strong",
            dm.DirectionalDEA,
            {"disposability": "strong"},
        ),
        ("network --intermediate co2", dm.NetworkDEA, {"intermediate": "co2"}),
    ],
)
def test_the_newer_measures_are_the_librarys(cli, data, options, model, keywords):
    cli(f"{RUN} --measure {options} --environment scrubber --out out")
    keywords = keywords | ({"bad": "so2"} if "--bad" in options else {})
    expected = model.from_formula(FORMULA, data, groups="year", **keywords).fit()
    assert_allclose(table("scores")["efficiency"], expected.efficiency)
    assert_allclose(shown_python()["efficiency"], expected.efficiency)
    assert check_effects(report(), table("effects")) == 1
    assert not python_in(prose(report()))


def test_the_files_to_hand_in_hold_the_reports_figures_at_any_level(cli):
    line = f"{RUN} --environment 'owner + so2' --orientation input --where 'plant != 2' --out out"
    for alpha in (0.05, 0.2):
        cli(f"{line} --alpha {alpha} --force")
        assert check_effects(report(), table("effects"), alpha) == 3
        book = openpyxl.load_workbook("out/results.xlsx")
        for name in ("scores", "effects", "params", "targets"):
            found = pd.read_excel("out/results.xlsx", name, engine="openpyxl")
            pd.testing.assert_frame_equal(found, table(name), check_dtype=False)
        owners = {(cell.value, cell.data_type) for cell in book["scores"]["I"][1:]}
        assert owners == {("=1+1", "s"), ("<b>state</b>", "s"), ("mixed", "s")}
        assert book["scores"]["A1"].font.bold
        assert book["scores"].freeze_panes == "A2"
        word = Path("out/report.docx").read_bytes()
        assert word_tables(word)[:4] == tables(report())[:4]
        document, level = docx.Document(io.BytesIO(word)), f"{1 - alpha:.0%}"
        text = "\n".join(paragraph.text for paragraph in document.paragraphs)
        assert len(document.inline_shapes) == report().count("<img")
        assert "owner = <b>state</b>" in text
        assert set(re.findall(r"(\d+%) robust", text)) == {level}
        for phrase in ("87 observations of 29 units", "plant != 2", f"with {level} robust"):
            assert phrase in text.split("Methods\n")[1]
        assert REFERENCES["Banker et al., 1984"] in text
        assert "Tone" not in text
        assert f"{level[:-1]}\\% interval" in Path("out/table.tex").read_text("utf-8")
    for png in Path("out").glob("*.png"):
        assert_allclose(Image.open(png).info["dpi"], 300, atol=0.01)
        assert png.with_suffix(".pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.skipif(shutil.which("pdflatex") is None, reason="pdflatex is not on the PATH")
def test_the_table_has_captions_and_compiles_within_a_table_too(cli):
    cli(f"{RUN} --environment owner --out out")
    assert Path("out/table.tex").read_text("utf-8").count(r"\caption{") == 3
    body = r"\input{out/table}\begin{table}\input{out/table}\end{table}"
    Path("paper.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{body}\end{{document}}"
    )
    done = subprocess.run(["pdflatex", "-interaction=nonstopmode", "paper"], capture_output=True)
    assert done.returncode == 0, done.stdout.decode("latin1")
    assert b"Overfull" not in done.stdout, done.stdout.decode("latin1")


def test_an_older_study_with_ranks_that_are_now_empty_reruns(cli):
    cli(f"{RUN} --score-intervals --malmquist global --out out")
    table("scores").fillna({"rank": 1}).to_csv("out/scores.csv", index=False)
    table("malmquist").filter(regex="(?<!lower)(?<!upper)$").to_csv(
        "out/malmquist.csv", index=False
    )
    assert "differ" in cli("rerun out", fails=True).err
    record = json.loads(Path("out/study.json").read_text("utf-8"))
    Path("out/study.json").write_text(json.dumps(record | {"format": 3}))
    assert "The numbers are those in" in cli("rerun out").out


def test_outliers_labels_do_not_overlap_and_many_frontiers_have_a_legend(data):
    close = np.append(np.linspace(5, 5.1, 8), [1, 0.5])
    crowd = pd.DataFrame({"score_output": 1 / close, "score_input": close, "extremity": close})
    ax = Figure(layout="constrained").subplots()
    plot_outliers(crowd.set_axis(range(1000, 1010)), 2, ax).draw_without_rendering()
    boxes = [Text.get_window_extent(text) for text in ax.texts]
    assert len(boxes) == 8
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)
    assert all(re.fullmatch(r"[\d.,]+", label.get_text()) for label in ax.get_xticklabels())
    ax = Figure().subplots()
    dm.DEA.from_formula(FORMULA, data.assign(t=data.index % 15), groups="t").fit().plot_frontier(ax)
    assert {"0", "14"} <= {text.get_text() for text in ax.get_legend().texts}


def test_the_methods_cite_what_the_manual_lists():
    listed = Path(__file__).parents[2] / "docs/references.md"
    words = re.sub(r"\W", "", listed.read_text("utf-8"))
    assert all(re.sub(r"\W", "", reference) in words for reference in REFERENCES.values())


def test_every_condition_counts_and_an_uneven_panel_is_explained(cli):
    said = sentences(
        cli(f"{RUN} --where 'plant > 1' --where 'plant < 20 or year < 2017' --malmquist")
    )
    assert "Of 76 rows" in said
    assert "rest on 18 to 29 units" in said


def test_effects_with_no_interval_are_not_called_insignificant(cli):
    printed = cli(f"{RUN} --where 'plant < 12' --measure sbm --environment 'C(plant)'")
    assert "no interval for any" in sentences(printed)
    assert "[T." not in printed.out + printed.err


def test_the_methods_count_the_rows_of_the_regression(cli):
    cli(f"{RUN} --measure sbm --environment 1 --lag so2 --out out")
    text = prose(report()).split("Methods")[-1]
    assert "has 60 observations, without 30 with a missing regressor" in text
    assert "so2_lag is" in text


@pytest.mark.parametrize("measure", ["--super-efficiency", "--measure order-m --m 10"])
def test_the_sentence_on_windows_gives_the_mean_of_their_table(cli, measure):
    said = sentences(cli(f"{RUN} {measure} --window 2 --out out"))
    mean = table("scores")["window_efficiency"].clip(upper=1).fillna(1).mean()
    assert f"successive periods, average efficiency is {mean:.1%}" in said
    assert f"{mean:.4f}" in section(report(), "Windows").split("<figure")[0]
