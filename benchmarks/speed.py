"""Time every case beside the peers that are installed: ``python -m benchmarks.speed [case ...]``.

Our time is the median of repeated runs after compilation, from the table to the answer. The exit
status is 1 if a peer's answer differs from ours.
"""

import argparse
import multiprocessing
import os
import statistics
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import dea_models as dm

from ._cases import CASES, hospitals
from ._peers import HighsPass

# Only the times matter here.
for doubt in (
    dm.InferenceWarning,
    dm.SecondStageWarning,
    dm.BoundaryWarning,
    dm.SpecificationWarning,
):
    warnings.simplefilter("ignore", doubt)


def _seconds(run, data):
    times = []
    while len(times) < 3 or (sum(times) < 2 and len(times) < 200):
        start = time.perf_counter()
        run(data)
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def _in_new_process(function, *args):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *args).result()


def _peak_memory(name):
    """Return the megabytes of a whole process that runs the case once, on Linux."""
    CASES[name].run(CASES[name].prepare(CASES[name].data(1)))
    status = Path("/proc/self/status")
    text = status.read_text() if status.exists() else "VmHWM: nan"
    return float(text.split("VmHWM:")[1].split()[0]) / 1024


def _first_run(name):
    data, start = CASES[name].data(1), time.perf_counter()
    CASES[name].run(data)
    return time.perf_counter() - start


def _ratio(case, name, theirs, ours):
    target = case.targets.get(name)
    verdict = (
        ""
        if target is None
        else f" (target {target:g}: {'met' if theirs >= target * ours else 'MISSED'})"
    )
    return f"  {name:<13}{theirs:9.3f} s {theirs / ours:9.3f} times ours{verdict}"


def _report(name, yardstick, with_peers):
    """Print a case's figures, and return whether every peer agreed."""
    case, agreed = CASES[name], True
    table = case.data(1)
    data = case.prepare(table)
    answer, ours = (case.comparable or case.run)(data), _seconds(case.run, data)
    growth = _seconds(case.run, case.prepare(case.data(case.growth))) / ours
    memory = _in_new_process(_peak_memory, name)
    print(
        f"\n{name}: {len(table)} rows in {ours:.4g} s, {memory:.0f} MB; "
        f"ten times the rows cost {growth if case.growth > 1 else 1 / growth:.1f} times the time"
    )
    print(_ratio(case, "yardstick", yardstick, ours))
    for label, other in case.beside.items():
        print(_ratio(case, label, _seconds(other, data), ours))
    for peer in case.peers:
        found = peer.run(data) if with_peers or isinstance(peer, HighsPass) else None
        if found is None:
            print(f"  {peer.package:<13}{'not installed' if with_peers else 'skipped'}")
            continue
        difference = case.difference(answer, found[1])
        agreed &= difference <= case.tolerance
        verdict = "agrees" if difference <= case.tolerance else "DIFFERS"
        print(
            f"{_ratio(case, peer.package, found[0], ours)}; {verdict} ({difference:.2g})",
            flush=True,
        )
    return agreed


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"any of {', '.join(CASES)}; all by default")
    parser.add_argument("--no-peers", action="store_true", help="run only the HiGHS passes")
    args = parser.parse_args()
    if unknown := set(args.cases) - set(CASES):
        parser.error(f"no such case: {', '.join(unknown)}")
    yardstick = HighsPass().run(hospitals())[0]
    print(
        f"Yardstick, a HiGHS pass over the hospitals: {yardstick:.2f} s on {os.cpu_count()} cores"
    )
    agreed = [_report(name, yardstick, not args.no_peers) for name in args.cases or CASES]
    with tempfile.TemporaryDirectory() as os.environ["NUMBA_CACHE_DIR"]:
        seconds = _in_new_process(_first_run, "algorithm-2")
    print(f"\nAlgorithm 2 with an empty cache, compilation included: {seconds:.1f} s (target 20)")
    sys.exit(not all(agreed))


if __name__ == "__main__":
    main()
