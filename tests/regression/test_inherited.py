"""All that our models and results inherit from statsmodels works, or says why it does not."""

import inspect
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.base.model import GenericLikelihoodModel, GenericLikelihoodModelResults

import dea_models as dm
from dea_models.storage._saving import FORMAT

FOLDER = Path(__file__).parents[1] / "saved" / f"format{FORMAT}"
FITS = "tobit scaled_tobit stochastic panel_tobit score_regression subregression single_index"
# These make, store or empty a fit, and have tests of their own.
ELSEWHERE = {"from_formula", "load", "save", "remove_data", "initialize", "bootstrap"}


def call(owner, name, arguments):
    member = getattr(owner, name)
    if not callable(member):
        return member
    parameters = inspect.signature(getattr(getattr(owner, "_results", owner), name)).parameters
    needed = [
        p.name for p in parameters.values() if p.default is p.empty and p.kind < p.VAR_POSITIONAL
    ]
    return member(*(arguments[each] for each in needed))


@pytest.mark.parametrize("kind", FITS.split())
@pytest.mark.filterwarnings("ignore:With scale|.*is also the model's offset")
def test_every_inherited_member_works_or_refuses_clearly(kind):
    results = dm.load(FOLDER / f"{kind}.pickle")
    params = np.asarray(results.params)
    arguments = {"params": params, "r_matrix": np.eye(len(params))[:1], "fun": np.exp}
    arguments["term_name"] = "kind"
    bases = [(results.model, GenericLikelihoodModel), (results, GenericLikelihoodModelResults)]
    for owner, base in bases:
        for name in sorted({name for name in dir(base) if name[0] != "_"} - ELSEWHERE):
            try:
                call(owner, name, arguments)
            except (NotImplementedError, ValueError, AttributeError) as error:
                message = str(error)
                assert message.endswith("."), (name, message)
                assert len(message.split()) > 5, (name, message)


@pytest.mark.parametrize("kind", [*FITS.split(), "two_stage"])
@pytest.mark.filterwarnings("ignore:With scale|With 20 units")
def test_summary2_and_row_labels(kind):
    results = dm.load(FOLDER / f"{kind}.pickle")
    table = results.summary2(alpha=0.1).tables[1]
    assert_allclose(table.iloc[:, [0, 1]], np.transpose([results.params, results.bse]))
    assert_allclose(table.iloc[:, -2:], results.conf_int(0.1))

    plain = results.get_prediction().summary_frame()
    labels = pd.Index([f"row {k}" for k in range(len(plain))])
    found = results.get_prediction(row_labels=list(labels)).summary_frame()
    pd.testing.assert_frame_equal(found, plain.set_axis(labels))
    with pytest.raises(ValueError, match="row_labels"):
        results.get_prediction(row_labels=["one"])


def test_the_information_is_the_inverse_of_the_textbook_covariance():
    fit = dm.TobitModel.from_formula("y ~ z1", dm.datasets.simulate_tobit(100, rng=0)).fit()
    assert_allclose(np.linalg.inv(fit.model.information(fit.params)), fit.cov_params())
