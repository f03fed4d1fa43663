import shutil

from tests.support import PACKAGE, run_python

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
    assert "compiling" in first.stderr and "compiling" not in second.stderr
    assert first.stdout == second.stdout == "[1. 1. 2.]\n"


def test_nowhere_to_cache(tmp_path):
    (tmp_path / "home").touch()
    homes = dict.fromkeys(["XDG_CACHE_HOME", "HOME"], str(tmp_path / "home"))
    done = run_python(SCORES, tmp_path, **read_only_install(tmp_path), **homes)
    assert done.stdout == "[1. 1. 2.]\n" and "set NUMBA_CACHE_DIR" in done.stderr
