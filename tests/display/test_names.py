"""Names with symbols, and in other scripts, in formulas, plots and reports."""

import io
import re

import matplotlib as mpl
import pytest
from matplotlib import font_manager
from matplotlib.text import Text

import dea_models as dm
from dea_models.cli._main import main
from dea_models.display import _fonts

VALUE, STAFF = "产值\uff08元\uff09", "职工"
DATA = dm.datasets.simulate_plants(25, 1, rng=0)
CHINESE = DATA.rename(columns={"power": VALUE, "staff": STAFF})
ODD = DATA.rename(columns={"so2": "SO2 (t)", "staff": "staff hours", "scrubber": "has filter"})
_, UNDRAWABLE = _fonts._fallback_families(set(STAFF))


@pytest.mark.parametrize(
    "make",
    [
        lambda name, data: dm.DEA.from_formula(f"{name} ~ fuel", data),
        lambda name, data: dm.SBM.from_formula("so2 ~ fuel", data, bad=f"{name} + co2"),
        lambda name, data: dm.TobitModel.from_formula(f"so2 ~ np.log({name})", data),
        lambda name, data: dm.TwoStageDEA.from_formula("so2 ~ fuel", data, f"{name} + co2"),
        lambda name, data: dm.SingleIndexM.from_formula(f"so2 ~ {name} + co2", data),
    ],
)
@pytest.mark.parametrize("name", [VALUE, "cost (€)", "patients' days"])
def test_an_unquoted_name_is_shown_quoted(make, name):
    with pytest.raises(ValueError, match=re.escape(f"Q({name!r})")):
        make(name, DATA.rename(columns={"power": name}))


def test_people_see_plain_names_and_programs_the_quoted_ones():
    found = dm.SBM.from_formula("power ~ fuel + Q('staff hours')", ODD, bad="SO2 (t)").fit()
    texts = [text.get_text() for text in found.plot_targets().findobj(Text)]
    assert "SO2 (t)" in texts
    assert "Q(" not in found.summary().as_text() + "".join(texts)
    assert any("Q('SO2 (t)')" in name for name in found.slacks)
    cost = dm.CostDEA.from_formula("power ~ Q('staff hours')", ODD, prices={"staff hours": 1})
    assert "Q(" not in cost.fit().summary().as_text()


def run(data, folder, *options):
    data.to_csv(folder / "data.csv", index=False)
    assert main(["run", str(folder / "data.csv"), *options, "--out", str(folder / "out")]) == 0
    report = (folder / "out/report.html").read_text(encoding="utf-8")
    return re.sub(r"base64,\S+", "", report.partition("The same in Python")[0])


def test_a_report_has_plain_names(tmp_path):
    options = "--inputs", "fuel,staff hours", "--outputs", "power", "--bad", "SO2 (t)"
    report = run(ODD, tmp_path, *options, "--measure", "sbm", "--scale")
    assert "SO2 (t)" in report
    assert "Q(" not in report


@pytest.mark.skipif(bool(UNDRAWABLE), reason="no font with Chinese letters is installed")
def test_an_installed_font_is_found_even_if_matplotlib_has_not_listed_it(monkeypatch, caplog):
    manager, settings = font_manager.fontManager, dict(mpl.rcParams)
    own = [font for font in manager.ttflist if font.fname.startswith(mpl.get_data_path())]
    monkeypatch.setattr(manager, "ttflist", own)
    found = dm.DEA.from_formula(f"Q('{VALUE}') ~ {STAFF}", CHINESE).fit()
    scale = dm.ScaleEfficiency.from_formula(f"fuel ~ {STAFF}", CHINESE).fit()
    for figure in (found.plot_frontier(), found.plot_targets(), scale.plot()):
        for form in ("png", "pdf"):
            figure.savefig(io.BytesIO(), format=form)  # A missing letter would warn.
    assert dict(mpl.rcParams) == settings
    assert "findfont" not in caplog.text


def test_with_no_such_font_the_plot_and_the_study_name_one(monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(_fonts, "_installed_fonts", list)
    with pytest.warns(dm.FontWarning, match="Noto Sans CJK") as raised:
        dm.DEA.from_formula(f"fuel ~ {STAFF}", CHINESE).fit().plot_frontier()
    assert len(raised) == 1
    options = "--inputs", f"fuel\uff0c{STAFF}", "--outputs", VALUE, "--nrep", "50"
    report = run(
        CHINESE,
        tmp_path,
        *options,
        "--environment",
        "co2\uff0bso2",
        "--seed",
        "0",
        "--second-stage",
        "tobit",
    )
    assert report.count("Noto Sans CJK") == capsys.readouterr().err.count("Noto Sans CJK") == 1
