import shutil

import pytest

from tests.support import PACKAGE, run_python

pytestmark = pytest.mark.slow
SCORES = """if True:
    import dea_models as dm
    print(dm.DEA(inputs=[1, 2, 4], outputs=[1, 4, 2], rts="fdh").fit().scores)
"""


def test_a_single_regression_compiles_nothing(tmp_path):
    code = """if True:
        import sys, dea_models as dm
        results = dm.TobitModel.from_formula("y ~ z1", dm.datasets.simulate_tobit(rng=0)).fit()
        results.summary(), results.get_margeff()
        print("numba" in sys.modules)
    """
    assert run_python(code, tmp_path).stdout.strip() == "False"


def read_only_install(folder):
    """A file in the place of each cache folder stops even root from writing."""
    shutil.copytree(PACKAGE, folder / "dea_models", ignore=shutil.ignore_patterns("__pycache__"))
    for package in (folder / "dea_models").rglob("__init__.py"):
        package.with_name("__pycache__").touch()
    return {"PYTHONPATH": str(folder), "NUMBA_CACHE_DIR": ""}


def test_a_read_only_install_announces_once_and_caches_elsewhere(tmp_path):
    env = read_only_install(tmp_path) | {"XDG_CACHE_HOME": str(tmp_path / "cache")}
    first, second = (run_python(SCORES, tmp_path, **env) for _ in range(2))
    assert "compiling" in first.stderr
    assert "compiling" not in second.stderr
    assert first.stdout == second.stdout == "[1. 1. 2.]\n"


def test_a_cached_kernel_loads_without_numbas_compiler(tmp_path):
    code = SCORES + "    import sys; print('numba.np.arraymath' in sys.modules)"
    _, cached = (run_python(code, tmp_path) for _ in range(2))
    assert cached.stdout == "[1. 1. 2.]\nFalse\n"


@pytest.mark.parametrize("collects", [True, False])
def test_compiling_assembles_no_helper_and_restores_the_collector(collects, tmp_path):
    code = f"""if True:
        import gc
        from numba.core import event
        gc.enable() if {collects} else gc.disable()
        with event.install_recorder("numba:compile") as recorder:
            exec({SCORES!r})
        functions = [step.data["dispatcher"].py_func for _, step in recorder.buffer]
        print({{f.__name__ for f in functions if "dea_models" in f.__module__}}, gc.isenabled())
    """
    done = run_python(code, tmp_path, NUMBA_CACHE_DIR=str(tmp_path))
    assert done.stdout == f"[1. 1. 2.]\n{{'staircase'}} {collects}\n"


def test_the_pages_server_compiles_all_that_a_study_needs(tmp_path):
    code = """if True:
        import gc, dea_models as dm
        from dea_models.app._server import compile_kernels
        from dea_models.cli._main import main

        def loaded():
            kernels = [each for each in gc.get_objects() if type(each).__name__ == "CPUDispatcher"]
            return {(k.__name__, len(k.signatures)) for k in kernels if k.signatures}

        compile_kernels()
        before = loaded()
        dm.datasets.simulate_hospitals(100, 3, rng=1).to_csv("in.csv", index=False)
        main("run in.csv --inputs labor,capital --outputs inpatients --environment urban".split())
        print(loaded() - before, ("simplex", 1) in before)
    """
    assert run_python(code, tmp_path).stdout.endswith("set() True\n")


def test_nowhere_to_cache(tmp_path):
    (tmp_path / "home").touch()
    homes = dict.fromkeys(["XDG_CACHE_HOME", "HOME"], str(tmp_path / "home"))
    done = run_python(SCORES, tmp_path, **read_only_install(tmp_path), **homes)
    assert done.stdout == "[1. 1. 2.]\n"
    assert "set NUMBA_CACHE_DIR" in done.stderr


def test_a_damaged_cache_is_compiled_again_and_mended(tmp_path):
    env = {"NUMBA_CACHE_DIR": str(tmp_path)}
    run_python(SCORES, tmp_path, **env)
    for pattern, length in (("*staircase*.nbi", 0), ("*staircase*.nbc", 500)):
        (damaged,) = tmp_path.rglob(pattern)
        damaged.write_bytes(damaged.read_bytes()[:length])
        first, second = (run_python(SCORES, tmp_path, **env) for _ in range(2))
        assert first.stderr.count("compiling") == 1
        assert "compiling" not in second.stderr
        assert first.stdout == second.stdout == "[1. 1. 2.]\n"


def test_a_changed_helper_in_another_file_is_compiled_again(tmp_path):
    env = read_only_install(tmp_path) | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    run_python(SCORES, tmp_path, **env)
    with (tmp_path / "dea_models/envelope/_vectors.py").open("a") as source:
        source.write("# Edited.\n")
    assert "compiling" in run_python(SCORES, tmp_path, **env).stderr


def test_a_full_disk_and_no_stderr_only_cost_the_cache(tmp_path):
    code = """if True:
        import sys, numba.core.caching as caching
        def full(*args):
            raise OSError(28, "No space left on device")
        caching.IndexDataCacheFile._open_for_write, sys.stderr = full, None
    """
    done = run_python(code.rstrip() + "\n" + SCORES, tmp_path, NUMBA_CACHE_DIR=str(tmp_path))
    assert done.stdout == "[1. 1. 2.]\n"


def test_every_kernel_gives_the_same_numbers_without_compilation(tmp_path):
    code = """if True:
        import warnings, dea_models as dm
        warnings.simplefilter("ignore")
        warnings.simplefilter("error", RuntimeWarning)
        data = dm.datasets.simulate_hospitals(30, 1, rng=0)
        for rts in ("vrs", "fdh"):
            model = dm.TwoStageDEA.from_formula(
                "inpatients ~ labor", data, "urban", rts=rts, second_stage="log-truncated"
            )
            print(model.fit(nrep=5, nrep_bias=3, rng=0).bse.round(4).tolist())
        data = dm.datasets.simulate_single_index(60, rng=0)
        print(round(dm.SingleIndexM(data["y"], data[["x2", "x4"]]).loglike([-1]), 6))
        data = dm.datasets.simulate_subregressions(60, n_free=3, n_redundant=1, size=2, rng=0)
        print(dm.find_structure(data.drop(columns="y"), rng=0, n_starts=1).to_dict())
    """
    compiled, plain = (run_python(code, tmp_path, NUMBA_DISABLE_JIT=flag) for flag in "01")
    assert compiled.stdout == plain.stdout != ""


@pytest.mark.parametrize(
    "change",
    [
        "del caching.Cache._index_key",
        "del caching.FunctionCache",
        "Dispatcher._cache = property(lambda self: None.gone, lambda self, cache: None)",
        "del cpu.CPUTargetOptions.__mro__[1]._nrt",
        "sys.modules['dea_models.base._inlining'] = None",
    ],
)
def test_without_numbas_private_parts_the_answers_stay(change, tmp_path):
    # This numba cannot compile without its caches, so they return once the kernels are defined.
    code = f"""if True:
        import sys
        from numba.core import caching, ccallback, cpu
        from numba.core.dispatcher import Dispatcher
        {change}
        import dea_models.envelope._fdh
        Dispatcher._cache = caching.NullCache()
    """
    done = run_python(code.rstrip() + "\n" + SCORES, tmp_path, NUMBA_CACHE_DIR=str(tmp_path))
    assert done.stdout == "[1. 1. 2.]\n"
    assert ("cannot be cached" in done.stderr) == ("_cache" in change or "caching" in change)
