"""Results in others' tables, and in pairwise tests."""

import numpy as np
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from stargazer.stargazer import Stargazer
from statsmodels.iolib.summary2 import summary_col

import dea_models as dm
from dea_models.display._summary2 import Summary2Mixin
from tests.regression.test_variables import FRONTIER, table


@pytest.fixture(scope="module")
def fits():
    data = dm.datasets.simulate_hospitals(60, 1, rng=0)
    two_stage = dm.TwoStageDEA.from_formula(FRONTIER, data, environment="subsidy + urban")
    data["y"] = two_stage.fit(nrep=20, rng=0).scores.to_numpy()
    formula = "y ~ urban + subsidy"
    return [
        smf.ols(formula, data).fit(),
        two_stage.fit(nrep=100, rng=0),
        two_stage.fit(nrep=100, rng=0, cov_type="simar-wilson"),
        dm.TobitModel.from_formula("y ~ x", table(), scale="v").fit(),
        dm.ScoreRegression.from_formula("subsidy", data, two_stage.frontier.fit()).fit(rng=0),
        dm.SingleIndexM.from_formula("y ~ x + v", table()).fit(),
        dm.ConstrainedSubRegression.from_formula(formula, data).fit(),
    ]


def test_every_regression_stands_beside_ols(fits):
    columns, gazed = summary_col(fits, float_format="%.3f").tables[0], Stargazer(fits)
    for j, fit in enumerate(fits):
        name = "subsidy" if "subsidy" in fit.params else "x"
        estimate, error = f"{fit.params[name]:.3f}", f"({fit.bse[name]:.3f})"
        row = list(columns.index).index(name)
        assert [cell.rstrip("*") for cell in columns.iloc[row : row + 2, j]] == [estimate, error]
        for text in (gazed.render_html(), gazed.render_latex()):
            assert estimate in text
            assert error in text
        assert_allclose(gazed.model_data[j]["conf_int_low_values"], fit.conf_int()[0])


def test_summary2_holds_frames_and_escapes_text():
    data = table().assign(g=lambda d: d.g.replace("b", "b<b>&_"))
    fit = dm.TobitModel.from_formula("y ~ x + g", data).fit()
    summary = fit.summary2(alpha=0.1)
    assert_allclose(summary.tables[1].iloc[:, 4:], fit.conf_int(0.1))
    assert f"{1 - fit.llf / fit.llnull:.4f}" in summary.as_text()
    assert "<b>" not in summary._repr_html_()
    assert r"\&\_" in summary.as_latex()


@pytest.mark.parametrize("df, statistic", [(9, "t"), (None, "z")])
def test_summary2_serves_results_that_have_no_model(df, statistic):
    class Results(Summary2Mixin):
        params, bse, tvalues, pvalues = [6.0], [2.0], [3.0], [0.01]
        _title, _parameter_names, _df_inference = "A Title", ("slope",), df

        def conf_int(self, alpha):
            return [[1.0, 11.0]]

        def _summary2_facts(self, yname):
            return [("Dep. Variable", yname)], [("Rows", 10)]

        def _notes(self):
            return ["A note."]

    summary = Results().summary2(yname="cost")
    assert summary.tables[1].loc["slope"].tolist() == [6, 2, 3, 0.01, 1, 11]
    assert summary.tables[1].columns[2] == statistic
    for text in ("A Title", "cost", "A note."):
        assert text in summary.as_text()


@pytest.mark.parametrize("model", [dm.TobitModel, dm.SingleIndexM])
def test_pairs_of_levels_are_the_differences_of_their_dummies(model):
    fit = model.from_formula("y ~ v + g + C(k)", table()).fit()
    pairs = fit.t_test_pairwise("C(k)").result_frame
    expected = fit.t_test("C(k)[T.3] - C(k)[T.1]")
    assert_allclose(pairs.loc["3-1", "coef"], expected.effect)
    assert_allclose(pairs.loc["3-1", "std err"], np.ravel(expected.sd))
    for term, message in [("k", "no term 'k'"), ("v", "'v' is numeric")]:
        with pytest.raises(ValueError, match=message):
            fit.t_test_pairwise(term)
    with pytest.raises(ValueError, match="'g' has 3 levels"):
        fit.t_test_pairwise("g", factor_labels=["one"])
