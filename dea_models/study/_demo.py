"""A tour of the main job, on simulated and on real data."""

import pandas as pd
from statsmodels.datasets import grunfeld

from ..datasets import simulate_hospitals
from ..two_stage.model import TwoStageDEA
from ..two_stage.panel import lag


def _hospitals() -> None:
    hospitals = simulate_hospitals(persistence=0.7, rng=0)
    results = TwoStageDEA.from_formula(
        "inpatients + outpatients ~ labor + capital",
        hospitals,
        environment="subsidy + urban + distance",
        groups="year",
        unit="hospital",
    ).fit(rng=0)
    print(results.summary(title="Simulated hospitals, one frontier a year"))
    bounds = results.conf_int().set_axis(["lower", "upper"], axis=1)
    table = pd.DataFrame({"truth": hospitals.attrs["params"], "estimate": results.params})
    print(f"\nThe estimates beside the values that were simulated:\n{table.join(bounds).round(4)}")


def _grunfeld() -> None:
    firms = grunfeld.load_pandas().data
    firms["rate"] = firms["invest"] / firms["value"]
    firms["rate_lag"] = lag(firms, "rate", unit="firm", time="year")
    results = TwoStageDEA.from_formula(
        "invest ~ value + capital",
        firms,
        environment="rate_lag + I(year - 1935)",
        unit="firm",
        second_stage="log-truncated",
    ).fit(rng=0)
    print(results.summary(title="Grunfeld's (1958) investment data, 11 firms over 20 years"))


def run_demo() -> None:
    """Fit both studies and print their summaries."""
    _hospitals()
    print("\n")
    _grunfeld()
