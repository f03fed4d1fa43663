import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import dea_models as dm
from tests.measures import oracle
from tests.measures.oracle import ORIENTATIONS
from tests.support import FRONTIERS, dataset, reference

FORMULA, KEYS = FRONTIERS["hospitals"], {"unit": "hospital", "time": "year"}
PARTS = ["index", "efficiency_change", "technical_change"]


@pytest.fixture
def panel():
    """Unbalanced, and in no order."""
    return dm.datasets.simulate_hospitals(20, 3, rng=0).sample(50, random_state=0)


def test_matches_benchmarking():
    model = dm.Malmquist.from_formula(
        FRONTIERS["rice_farms"],
        dataset("rice_farms"),
        unit="id",
        time="season",
        orientation="input",
    )
    found = model.fit().to_frame().query("time == 2")[["unit", *PARTS]]
    assert_allclose(found, reference("rice_farms_malmquist"), rtol=1e-7)


@pytest.mark.parametrize("orientation", ORIENTATIONS)
def test_an_unbalanced_panel_agrees_with_highs(panel, orientation):
    results = dm.Malmquist.from_formula(FORMULA, panel, orientation=orientation, **KEYS).fit()
    x, y = panel[["labor", "capital"]], panel[["inpatients", "outpatients"]]
    earlier = dm.lag(panel.assign(row=panel.index), "row", **KEYS).dropna().astype(int)
    assert results.index.index.equals(earlier.index)
    assert results.n_unmatched == 50 - len({*earlier, *earlier.index})

    def efficiency(row, period, rts):
        sets = (side[panel["year"] == panel["year"][period]].to_numpy() for side in (x, y))
        score = oracle.score(*sets, x.loc[row].to_numpy(), y.loc[row].to_numpy(), orientation, rts)
        return score if orientation == "input" else 1 / score

    for new, old in earlier.items():
        change, index = {}, {}
        for rts in ("crs", "vrs"):
            change[rts] = efficiency(new, new, rts) / efficiency(old, old, rts)
            index[rts] = np.sqrt(
                np.prod([efficiency(new, t, rts) / efficiency(old, t, rts) for t in (old, new)])
            )
        shift = {rts: index[rts] / change[rts] for rts in change}
        expected = [
            index["crs"],
            change["crs"],
            shift["crs"],
            change["vrs"],
            change["crs"] / change["vrs"],
        ]
        expected += [shift["vrs"], shift["crs"] / shift["vrs"]]
        assert_allclose(results.to_frame().loc[new].iloc[3:].astype(float), expected)


def test_a_uniform_gain_is_all_technical_change():
    first = dm.datasets.simulate_hospitals(20, 1, rng=0)
    second = first.assign(
        inpatients=1.1 * first["inpatients"], outpatients=1.1 * first["outpatients"]
    )
    data = pd.concat([second.assign(year="10"), first.assign(year="9")], ignore_index=True)
    results = dm.Malmquist.from_formula(FORMULA, data, **KEYS).fit()
    assert_allclose(results.to_frame()[PARTS], [[1.1, 1, 1.1]] * 20)
    assert results.summary().tables[1].data[2][:5] == [
        "9 to 10",
        "20",
        "1.1000",
        "1.0000",
        "1.1000",
    ]
    assert_allclose(results.plot().axes[0].lines[1].get_ydata(), [1, 1.1])


def test_an_infeasible_index_is_marked(panel):
    with pytest.warns(dm.InfeasibleWarning, match="other period's frontier"):
        results = dm.Malmquist.from_formula(FORMULA, panel, rts="vrs", **KEYS).fit()
    assert results.index.isna().any()
    assert results.efficiency_change.notna().all()
    assert f"for {results.index.isna().sum()} of the pairs" in results.summary().as_text()


def test_the_bootstrap_on_an_unbalanced_panel(panel):
    results = dm.Malmquist.from_formula("inpatients ~ labor", panel, **KEYS).fit()
    one, two = (results.bootstrap(300, rng=0, n_jobs=n_jobs).to_frame() for n_jobs in (1, 2))
    pd.testing.assert_frame_equal(one, two)
    assert one.eval("0 < technical_change_lower < technical_change_upper").all()
    # With one input and one output, the index is a ratio of data, which no frontier changes.
    assert_allclose(one[["index_lower", "index_upper"]], one[["index", "index"]])
    assert_array_equal(one.index, results.index.index)


def growing(nobs, seed):
    data = dm.datasets.simulate_hospitals(nobs, 2, persistence=0.7, rng=seed)
    data["y"] = data.eval("(labor * capital) ** 0.5 * 1.02 ** (year - 2010) / true_score")
    catching_up = data["true_score"][::2].to_numpy() / data["true_score"][1::2]
    return dm.Malmquist.from_formula("y ~ labor + capital", data, **KEYS).fit(), catching_up


def test_intervals_cover_the_true_changes_and_their_means():
    shares, half_widths, squared_errors = [], [], []
    for seed in range(60):
        results, catching_up = growing(50, seed)
        boot, truths = results.bootstrap(40, seed), [1.02 * catching_up, catching_up, 1.02]
        pairs = [(boot.conf_int(which=n), t) for n, t in zip(PARTS, truths, strict=True)]
        pairs += [(boot.means(population=False), stats.gmean(truths[0])), (boot.means(), 1.02)]
        shares.append([((b["lower"] <= t) & (t <= b["upper"])).mean() for b, t in pairs])
        half_widths.append([np.log(b["upper"] / b["lower"]).mean() / 2 for b, _ in pairs])
        errors = [np.log(b["upper"] * b["lower"]) / 2 - np.log(t) for b, t in pairs]
        squared_errors.append([(error**2).mean() for error in errors])
    rows, efficiency, technical, at_hand, population = np.mean(shares, axis=0)
    assert min(efficiency, technical, population) > 0.88
    assert 0.85 < rows < 0.995
    assert 0.8 < at_hand < 0.995
    # An exact interval spans about two root mean squared errors to each side.
    spans = np.mean(half_widths, axis=0) / np.sqrt(np.mean(squared_errors, axis=0))
    assert (spans < [2.5, 3, 4, 2.5, 3]).all()
    assert boot.means().index.tolist() == [(2010, 2011)]
    assert boot.means()["estimate"].item() == pytest.approx(stats.gmean(results.index))
    assert "2010 to 2011" in boot.summary().as_text()


def test_the_smoothed_bootstrap_is_there_by_name_and_warns():
    results, _ = growing(50, 0)
    with pytest.warns(dm.InferenceWarning, match="too narrow"):
        named = results.bootstrap(100, 0, method="smoothed")
        implied = results.bootstrap(100, 0, bandwidth=(0.8 / 50) ** (1 / 6))
    pd.testing.assert_frame_equal(named.to_frame(), implied.to_frame())
    assert "too narrow" in named.summary().extra_txt
    with pytest.raises(ValueError, match="bandwidth applies to method='smoothed'"):
        results.bootstrap(method="calibrated", bandwidth=0.3)


def test_a_year_with_no_inefficient_unit_stops_nothing():
    x = np.tile(np.arange(1.0, 13), 3)
    y = np.sqrt(x) * np.append(np.ones(12), np.random.default_rng(0).uniform(0.5, 1, 24))
    time, unit = np.divmod(np.arange(36), 12)
    results = dm.Malmquist(inputs=x, outputs=y, unit=unit, time=time).fit()
    assert np.isfinite(results.bootstrap(100, 0).to_frame().filter(like="_upper")).all(axis=None)
    with pytest.warns(dm.InferenceWarning) as caught:
        smoothed = results.bootstrap(100, 0, method="smoothed")
    assert "of '0 to 1', so their pure and scale parts have no" in str(caught[-1].message)
    assert np.isfinite(smoothed.conf_int(which="technical_change")).all()
    assert_array_equal(np.isnan(smoothed.conf_int(which="pure_technical_change")[:12]), True)


def test_where_every_unit_is_efficient_a_change_in_efficiency_has_no_interval():
    x = np.tile(np.arange(1.0, 13), 2)
    time, unit = np.divmod(np.arange(24), 12)
    model = dm.Malmquist(inputs=x, outputs=np.sqrt(x) * 1.1**time, unit=unit, time=time)
    boot = model.fit().bootstrap(16, 0)
    assert np.isnan(boot.conf_int(which="pure_efficiency_change")).all()
    assert "every unit is efficient" in boot.summary(which="pure_efficiency_change").extra_txt
    assert_allclose(boot.conf_int(), 1.1)


def test_means_multiply_out_where_pairs_are_infeasible(panel):
    with pytest.warns(dm.InfeasibleWarning):
        results = dm.Malmquist.from_formula(FORMULA, panel, rts="vrs", **KEYS).fit()
    means, feasible = results.means(), results.to_frame().dropna()
    assert_allclose(means["index"], means["efficiency_change"] * means["technical_change"])
    expected = [len(feasible), *stats.gmean(feasible[PARTS])]
    assert_allclose(np.array(results.summary().tables[1].data[1][1:5], float), expected, atol=1e-4)
    boot = results.bootstrap(50, 0)
    assert_array_equal(boot.conf_int()["lower"].isna(), results.index.isna())
    assert sum(int(line[1]) for line in boot.summary().tables[1].data[1:]) == len(feasible)
    assert_allclose(boot.conf_int(which="scale_efficiency_change"), 1)


def test_a_bootstrap_is_saved_with_the_parts_that_nobody_has_read(panel, tmp_path):
    results = dm.Malmquist.from_formula(FORMULA, panel, **KEYS).fit()
    results.bootstrap(50, np.random.default_rng(0)).save(tmp_path / "saved")
    expected = results.bootstrap(50, np.random.default_rng(0)).to_frame()
    pd.testing.assert_frame_equal(dm.load(tmp_path / "saved").to_frame(), expected)


@pytest.mark.parametrize(
    "change, message",
    [
        ({"hospital": 1}, "unit and period repeat"),
        ({"year": 2010, "hospital": range(50)}, "two successive periods"),
        ({"year": ["wet", "dry"] * 25}, "no known order"),
    ],
)
def test_bad_panels(panel, change, message):
    with pytest.raises(ValueError, match=message):
        dm.Malmquist.from_formula(FORMULA, panel.assign(**change), **KEYS)
