import sys
import threading

import joblib
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import dea_models as dm
from dea_models.base import _progress
from dea_models.base._parallel import worker_count
from dea_models.resampling import _runner


def run(task, nrep, n_jobs=None, progress=False):
    options = {"n_jobs": n_jobs, "progress": progress, "label": "", "cost": 10**6}
    return list(_runner.run_replicates(task, nrep, 1, np.random.SeedSequence(0), **options))


def test_an_interrupt_leaves_the_queued_blocks_undone():
    done = []

    def interrupt(label, count, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(done.append, 50_000, 2, interrupt)
    assert 0 < len(done) < 10


def test_no_bar_goes_to_a_log_or_to_no_stream(monkeypatch, capsys):
    monkeypatch.setattr(_progress, "_DELAY", 0)
    run(np.sum, 5, progress=None)
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(sys, "stderr", None)
    assert len(run(np.sum, 5, progress=True)) == 5


def test_joblibs_number_of_jobs_is_the_default():
    with joblib.parallel_config(n_jobs=1):
        assert set(run(lambda _: threading.get_ident(), 20)) == {threading.get_ident()}
        assert (worker_count(None), worker_count(3)) == (1, 3)
    assert worker_count(None) == joblib.cpu_count()


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("backend", ["multiprocessing", "threading", "sequential"])
def test_every_back_end_gives_the_same_draws(backend):
    data = dm.datasets.simulate_truncated(3000, rng=0)
    results = dm.TruncatedNormalModel.from_formula("y ~ z1", data, left=1).fit()
    expected = results.bootstrap(150, rng=0).draws
    with joblib.parallel_config(backend=backend):
        assert_array_equal(results.bootstrap(150, rng=0).draws, expected)
