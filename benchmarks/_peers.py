"""Other software, timed on the same data. A peer that is not installed is skipped."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.optimize import linprog

# Each program leaves its seconds, then its answer, in out.csv. Start-up and reading are not timed.
_R = """
if (!suppressMessages(require({package}, quietly = TRUE))) quit(status = 77)
d <- read.csv("in.csv"); set.seed(1)
X <- as.matrix(d[grep("^x", names(d))]); Y <- as.matrix(d[grep("^y", names(d))])
seconds <- system.time(answer <- {{ {code} }})[["elapsed"]]
writeLines(format(c(seconds, answer), digits = 17), "out.csv")
"""
_PYTHON = """
import importlib.util, sys, time
if importlib.util.find_spec("{package}") is None:
    sys.exit(77)
import numpy as np, {package}
d = np.genfromtxt("in.csv", delimiter=",", names=True)
X, Y = (np.column_stack([d[n] for n in d.dtype.names if n[0] == side]) for side in "xy")
start = time.perf_counter()
answer = {code}
np.savetxt("out.csv", np.append(time.perf_counter() - start, answer))
"""


@dataclass(frozen=True)
class Peer:
    """An R or Python expression on the table ``d``, or on its x and y columns ``X`` and ``Y``."""

    package: str
    code: str
    language: str = "R"

    def run(self, data):
        """Return the seconds and the answer, or None if the peer is not installed."""
        if self.language == "R":
            command, template = "Rscript", _R
        else:
            command, template = os.environ.get("PEER_PYTHON", sys.executable), _PYTHON
        if shutil.which(command) is None:
            return None
        with tempfile.TemporaryDirectory() as folder:
            data.to_csv(Path(folder, "in.csv"), index=False)
            program = template.format(package=self.package, code=self.code)
            Path(folder, "program").write_text(program)
            done = subprocess.run([command, "program"], cwd=folder, capture_output=True, text=True)
            if done.returncode == 77:
                return None
            if done.returncode:
                raise RuntimeError(f"{self.package} failed:\n{done.stderr}")
            found = np.genfromtxt(Path(folder, "out.csv"))
        return found[0], found[1:]


class HighsPass:
    """VRS output scores by one ``linprog`` call per unit: a yardstick that runs everywhere."""

    package = "HiGHS pass"

    def run(self, data):
        """Return the seconds and the scores."""
        x, y = (data.filter(regex=f"^{side}").to_numpy() for side in "xy")
        start, scores = time.perf_counter(), []
        cost, ones = np.append(-1.0, np.zeros(len(x))), np.append(0.0, np.ones(len(x)))[None]
        for x0, y0 in zip(x, y, strict=True):
            rows = np.column_stack([np.append(0 * x0, y0), np.hstack([x, -y]).T])
            scores.append(linprog(cost, rows, np.append(x0, 0 * y0), ones, [1.0]).x[0])
        return time.perf_counter() - start, np.array(scores)
