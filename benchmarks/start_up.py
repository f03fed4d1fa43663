"""Time whole processes, imports and all: ``python -m benchmarks.start_up``."""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import dea_models as dm

from ._cases import hospitals
from ._peers import HighsPass

_SCORES = """
import pandas as pd, dea_models as dm
print(dm.DEA.from_formula("y1 + y2 ~ x1 + x2", pd.read_csv("in.csv")).fit().scores.mean())
"""
_R = """
library(rDEA); d <- read.csv("in.csv"); X <- d[c("x1", "x2")]; Y <- d[c("y1", "y2")]
print(mean(1 / dea(X, Y, X, Y, model = "output", RTS = "variable")$thetaOpt))
"""
COMMANDS = {
    "import pandas, numba": [sys.executable, "-c", "import pandas, numba"],
    "score the hospitals (target: 1.4 times that)": [sys.executable, "-c", _SCORES],
    "the same with the summary": [sys.executable, "-c", _SCORES.replace("scores.mean", "summary")],
    "the same in R, with rDEA": ["Rscript", "-e", _R],
    "dea-models --help (target: 0.3 s)": [sys.executable, "-m", "dea_models", "--help"],
}
_README = (Path(__file__).parents[1] / "README.md").read_text()
_EXAMPLE = [sys.executable, "-c", _README.split("```python")[1].split("```")[0]]
_COLD = "the same with nothing yet compiled"
COMMANDS |= {"the README's first example": _EXAMPLE, _COLD: _EXAMPLE}
_STUDY = """--inputs labor,capital --outputs inpatients,outpatients --by year --id hospital --seed 1
--environment subsidy+urban+distance --out out --force"""
_PANELS = {"216": (54, 4, "0.4 passes"), "10,000": (2000, 5, "1 pass")}
for rows, (*_, target) in _PANELS.items():
    _run = [sys.executable, "-m", "dea_models", "run", f"{rows}.csv", *_STUDY.split()]
    COMMANDS[f"a study of {rows} rows (target: {target})"] = _run


def main():
    times = {name: [] for name, command in COMMANDS.items() if shutil.which(command[0])}
    passes = []
    with tempfile.TemporaryDirectory() as folder:
        hospitals().to_csv(Path(folder, "in.csv"), index=False)
        for rows, (units, years, _) in _PANELS.items():
            panel = dm.datasets.simulate_hospitals(units, years, persistence=0.7, rng=0)
            panel.round(2).to_csv(Path(folder, f"{rows}.csv"), index=False)
        for _ in range(6):  # In turns, since the machine's speed drifts.
            passes.append(HighsPass().run(hospitals())[0])
            for name, found in times.items():
                env = os.environ.copy()
                if name == _COLD:
                    env["NUMBA_CACHE_DIR"] = tempfile.mkdtemp(dir=folder)
                start = time.perf_counter()
                done = subprocess.run(COMMANDS[name], cwd=folder, env=env, capture_output=True)
                found.append(time.perf_counter() - start if done.returncode == 0 else float("nan"))
    for name, found in (times | {"a HiGHS pass over the hospitals": passes}).items():
        print(f"{name:<50}{statistics.median(found[1:]):6.2f} s")


if __name__ == "__main__":
    main()
