"""Replicates on a cluster of two worker processes, which the tests start on loopback."""

import os
import signal

import joblib
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import dea_models as dm
from dea_models.resampling import _runner
from tests.support import FRONTIERS

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.slow
FORMULA = FRONTIERS["hospitals"]
LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": None,
    "silence_logs": 50,
    "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
}
PANEL = dm.datasets.simulate_hospitals(40, 2, rng=0)


def single_index():
    data = dm.datasets.simulate_single_index(300, rng=0)
    return dm.SingleIndexM.from_formula("y ~ x1 + x2 + x4", data, variance=lambda r: 2 + r**2).fit()


def subregression():
    data = dm.datasets.simulate_subregressions(rng=0)
    return dm.ConstrainedSubRegression(
        data["y"], data.drop(columns="y"), data.attrs["structure"]
    ).fit()


def scale():
    return dm.ScaleEfficiency.from_formula(FORMULA, PANEL).fit()


RUNS = {
    "two-stage": lambda **o: (
        dm.TwoStageDEA.from_formula(
            FORMULA, PANEL, "urban", unit="hospital", second_stage="two-limit"
        )
        .fit(**o)
        .boot.draws
    ),
    "scores": lambda **o: scale().vrs.bootstrap(**o).draws,
    "subsampling": lambda **o: scale().vrs.bootstrap(method="subsampling", unit=False, **o).draws,
    "scale test": lambda **o: scale().test(**o).draws,
    "malmquist": lambda **o: (
        dm.Malmquist.from_formula(FORMULA, PANEL, unit="hospital", time="year")
        .fit()
        .bootstrap(**o)
        .conf_int()
    ),
    "single index": lambda **o: single_index().bootstrap(**o).draws,
    "sub-regression": lambda **o: subregression().bootstrap(**o).draws,
}


@pytest.fixture(scope="module")
def client():
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


@pytest.mark.parametrize("run", RUNS.values(), ids=RUNS)
@pytest.mark.filterwarnings("ignore:Subsampling's corrected")
def test_draws_equal_those_of_one_core(client, run):
    with joblib.parallel_config(backend="dask"), distributed.get_task_stream(client) as stream:
        found = run(nrep=200, rng=0)
    assert any("_run_block" in task["key"] for task in stream.data)
    assert_array_equal(found, run(nrep=200, rng=0, n_jobs=1))


def test_a_bootstrap_ends_as_a_task_on_a_clusters_only_thread():
    results = scale().vrs

    def task():
        with joblib.parallel_config(backend="dask"):
            return results.bootstrap(200, rng=0).draws

    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=1, **LOOPBACK) as cluster,
        distributed.Client(cluster) as client,
    ):
        found = client.submit(task).result(timeout=120)
    assert_array_equal(found, results.bootstrap(200, rng=0, n_jobs=1).draws)


class Counted:
    """A task that counts how often this process serialises it."""

    sent = 0

    def __init__(self):
        self.data = np.arange(10**5)

    def __getstate__(self):
        Counted.sent += 1
        return vars(self)

    def __call__(self, uniforms):
        return np.full(len(uniforms), os.getpid()), 0


def test_the_data_are_sent_once(client):
    with joblib.parallel_config(backend="dask"):
        processes, _ = _runner.collect(Counted(), 1, 40, 0, None, False, cost=10**9)
    assert Counted.sent == 1
    assert set(processes) <= set(client.run(os.getpid).values())


@pytest.mark.parametrize("victims", [1, 2])
def test_killing_workers_midway_changes_no_draw(client, victims):
    client.wait_for_workers(2)
    results, alive = scale().vrs, list(client.run(os.getpid).values())[:victims]

    def kill(label, done, total):
        while alive and total / 5 < done < total / 2:
            os.kill(alive.pop(), getattr(signal, "SIGKILL", signal.SIGTERM))

    with joblib.parallel_config(backend="dask"):
        found = results.bootstrap(3000, rng=0, progress=kill).draws
    assert not alive
    assert_array_equal(found, results.bootstrap(3000, rng=0, n_jobs=1).draws)
