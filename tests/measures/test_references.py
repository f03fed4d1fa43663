"""The further measures against HiGHS's and R's answers, in ../shared/reference/measures."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import dea_models as dm
from tests.support import FRONTIERS, dataset, reference, toy_frontiers

pytestmark = [toy_frontiers, pytest.mark.filterwarnings("ignore::dea_models.InfeasibleWarning")]
both_returns = pytest.mark.parametrize("rts", ["crs", "vrs"])
SCHOOLS = FRONTIERS["schools"]


def agree(found, name, column):
    expected = reference(f"measures/{name}")[column]
    assert_allclose(found, expected[expected.index.isin(found.index)], rtol=1e-7, atol=1e-9)


@both_returns
@pytest.mark.parametrize("orientation", [None, "input", "output"])
def test_sbm_and_its_super_form(orientation, rts):
    name = "_".join(filter(None, ["sbm", orientation, rts]))
    options = {"orientation": orientation, "rts": rts}
    plain = dm.SBM.from_formula(SCHOOLS, dataset("schools"), **options).fit()
    agree(plain.scores, "schools", name)
    ranked = dm.SBM.from_formula(
        SCHOOLS, dataset("schools"), super_efficiency=True, **options
    ).fit()
    agree(ranked.scores[plain.efficient], "schools", f"super_{name}")
    assert_array_equal(ranked.scores[~plain.efficient], plain.scores[~plain.efficient])


@both_returns
@pytest.mark.parametrize("name", ["hua_bian", "tone2003", "emissions"])
def test_bad_outputs(name, rts):
    data = dataset(name)
    sides = {
        key: data.filter(regex=rf"^{s}\d")
        for key, s in zip(["inputs", "outputs", "bad"], "xyb", strict=True)
    }
    options = {"rts": rts, "groups": data.get("year"), **sides}
    agree(dm.SBM(**options).fit().scores, name, f"sbm_bad_{rts}")
    ending = "crs" if rts == "crs" else "vrs_kuosmanen"
    agree(dm.DirectionalDEA(direction="output", **options).fit().scores, name, f"ddf_bad_{ending}")
    agree(dm.DirectionalDEA(**options).fit().scores, name, f"ddf_bad_all_{ending}")


@both_returns
def test_the_directional_distance(rts):
    agree(
        dm.DirectionalDEA.from_formula(SCHOOLS, dataset("schools"), rts=rts).fit().scores,
        "schools",
        f"ddf_{rts}",
    )


@pytest.mark.parametrize("side", ["", "-input", "-output"])
def test_the_range_direction(side):
    model = dm.DirectionalDEA.from_formula(
        "y1 + y2 ~ x1 + x2", dataset("negative"), direction=f"range{side}"
    )
    agree(model.fit().scores, "negative", f"rdm{side.replace('-', '_')}")


@both_returns
@pytest.mark.parametrize("orientation", ["input", "output"])
def test_fixed_inputs_and_bounded_weights(orientation, rts):
    def scores(**options):
        return (
            dm.DEA.from_formula(
                SCHOOLS, dataset("schools"), orientation=orientation, rts=rts, **options
            )
            .fit()
            .scores
        )

    agree(scores(fixed=["x1", "x2", "x3", "x4"]), "schools", f"nondisc_{orientation}_{rts}")
    pairs = [(name, f"{name[0]}1") for name in ("x2", "x3", "x4", "x5", "y2", "y3")]
    agree(
        scores(weight_ratios=dict.fromkeys(pairs, (0.5, 2))), "schools", f"ar_{orientation}_{rts}"
    )


@pytest.mark.parametrize("goal", ["aggressive", "benevolent"])
def test_cross_efficiency(goal):
    results = dm.DEA.from_formula(SCHOOLS, dataset("schools"), orientation="input", rts="crs").fit()
    cross = results.cross_efficiency(goal)
    agree(cross.scores, "schools", f"cross_{goal}")
    assert_allclose(np.diag(cross.matrix), results.scores)


@pytest.mark.parametrize("orientation", ["input", "output"])
def test_partial_frontiers(orientation):
    for name, order in {
        "orderm25": {},
        "alpha90": {"alpha": 0.9},
        "alpha95": {"alpha": 0.95},
    }.items():
        results = dm.PartialFrontier.from_formula(
            SCHOOLS, dataset("schools"), orientation=orientation, **order
        ).fit()
        agree(results.scores, "schools", f"{name}_{orientation}")
    agree(results.n_rivals, "schools", f"n_dominating_{orientation}")


@both_returns
def test_the_global_index(rts):
    formula, data = FRONTIERS["rice_farms"], dataset("rice_farms")
    results = dm.Malmquist.from_formula(
        formula, data, unit="id", time="season", rts=rts, reference="global"
    ).fit()
    for ours, theirs in {
        "index": "malmquist",
        "efficiency_change": "ec",
        "technical_change": "bpc",
    }.items():
        agree(getattr(results, ours), "rice_farms", f"global_{theirs}_{rts}")
    gaps = dm.TechnologyGap.from_formula(formula, data, groups="season", rts=rts).fit()
    agree(gaps.pooled.scores, "rice_farms", f"global_score_{rts}")


def test_the_malmquist_luenberger_indexes():
    formula, data = "y1 ~ x1 + x2", dataset("emissions")
    options = {"unit": "unit", "time": "year", "measure": "directional", "bad": "b1 + b2"}
    with pytest.warns(dm.InfeasibleWarning, match="reference='global'"):
        results = dm.Malmquist.from_formula(formula, data, **options).fit()
    for ours, theirs in {
        "index": "ml",
        "efficiency_change": "ml_ec",
        "technical_change": "ml_tc",
    }.items():
        agree(getattr(results, ours), "emissions", theirs)
    results = dm.Malmquist.from_formula(formula, data, reference="global", **options).fit()
    agree(results.index, "emissions", "gml")
    agree(results.technical_change, "emissions", "gml_bpc")
    pooled = dm.DirectionalDEA.from_formula(
        formula, data, bad="b1 + b2", direction="output", rts="crs"
    )
    agree(pooled.fit().scores, "emissions", "ddf_bad_global")
