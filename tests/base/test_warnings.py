"""Warnings stay with their thread, and leave the process's filters alone."""

import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest

import dea_models as dm
from dea_models.base._parallel import run_threads
from dea_models.base._warnings import capture_warnings, silenced, warn
from dea_models.study._options import Options
from dea_models.study._study import run_study
from tests.support import PACKAGE


def test_no_source_swaps_the_filters():
    sources = {path.name: path.read_text(encoding="utf-8") for path in PACKAGE.rglob("*.py")}
    assert [name for name, text in sources.items() if "catch_warnings" in text] == []


def test_another_threads_warnings_still_show():
    inside, done, before = threading.Event(), threading.Event(), list(warnings.filters)

    def quiet():
        with silenced(), capture_warnings() as messages:
            warnings.warn("theirs", UserWarning, stacklevel=1)
            run_threads(lambda k: warn(k, dm.TableWarning), ["a", "b", "c"], 2)
            inside.set()
            done.wait(60)
        return sorted(messages)

    with ThreadPoolExecutor(1) as pool:
        messages = pool.submit(quiet)
        try:
            assert inside.wait(60)
            with pytest.raises(dm.TableWarning):
                warn("ours", dm.TableWarning)
        finally:
            done.set()
    assert messages.result() == ["a", "b", "c"]
    assert warnings.filters == before


def test_only_the_category_asked_for_is_withheld():
    with capture_warnings(dm.BootstrapWarning) as messages, pytest.warns(dm.TableWarning):
        warn("shown", dm.TableWarning)
        warn("kept", dm.BootstrapWarning)
    assert messages == ["kept"]


@pytest.mark.filterwarnings("ignore::dea_models.SecondStageWarning")
def test_a_failed_fit_warns_after_fits_on_threads():
    data = dm.datasets.simulate_hospitals(40, 1, rng=0)
    model = dm.TwoStageDEA.from_formula("inpatients ~ labor", data, "urban")
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda seed: model.fit(nrep=50, nrep_bias=5, rng=seed), range(16)))
    with pytest.raises(dm.ConvergenceWarning):
        dm.TobitModel.from_formula("y ~ z1", dm.datasets.simulate_tobit(rng=0)).fit(maxiter=0)


def test_two_studies_at_once_keep_their_own_cautions():
    data, both = dm.datasets.simulate_plants(20, 1, rng=0), threading.Barrier(2)
    options = Options(inputs=["fuel", "staff"], outputs=["power"], measure="sbm")

    def cautions(column):
        waited = []

        def meet(*_):
            if not waited:
                waited.append(both.wait(60))

        table = data.assign(**{column: data[column].mask(data.index == 0, 0)})
        return " ".join(run_study("a.csv", table.to_csv().encode(), options, meet).cautions)

    with ThreadPoolExecutor(2) as pool:
        fuel, staff = pool.map(cautions, ["fuel", "staff"])
    assert "'fuel'" in fuel
    assert "'staff'" not in fuel
    assert "'staff'" in staff
    assert "'fuel'" not in staff
