"""A tour of the main job, on simulated and on real data."""

import pandas as pd
from statsmodels.datasets import grunfeld

from ..datasets import simulate_hospitals
from ..frontier.panel import lag
from ..measures.radial.model import DEA
from ..score_regression.model import ScoreRegression
from ..two_stage.model import TwoStageDEA

_WHICH = """Use ScoreRegression to learn what explains efficiency, by any measure. Use TwoStageDEA
when you need the published method of Simar and Wilson. The table above has both."""


def _grunfeld() -> None:
    firms = grunfeld.load_pandas().data
    firms["rate"] = firms["invest"] / firms["value"]
    firms["rate_lag"] = lag(firms, "rate", unit="firm", time="year")
    scores = DEA.from_formula("invest ~ value + capital", firms, unit="firm").fit()
    results = ScoreRegression.from_formula("rate_lag + I(year - 1935)", firms, scores).fit(rng=0)
    print(results.summary(title="Grunfeld's (1958) investment data, 11 firms over 20 years"))


def _hospitals() -> None:
    hospitals = simulate_hospitals(persistence=0.7, rng=0)
    formula = "inpatients + outpatients ~ labor + capital"
    environment = "subsidy + urban + distance"
    results = TwoStageDEA.from_formula(
        formula, hospitals, environment, groups="year", unit="hospital"
    ).fit(rng=0)
    print(results.summary(title="Simulated hospitals, one frontier a year"))
    bounds = results.conf_int().set_axis(["lower", "upper"], axis=1)
    table = pd.DataFrame({"truth": hospitals.attrs["params"], "estimate": results.params})
    print(f"\nThe estimates beside the values that were simulated:\n{table.join(bounds).round(4)}")
    explained = ScoreRegression.from_formula(environment, hospitals, results.frontier).fit(rng=0)
    print(f"\n{explained.compare()}\n\n{_WHICH}")


def run_demo() -> None:
    """Fit both studies and print their summaries."""
    _grunfeld()
    print("\n")
    _hospitals()
