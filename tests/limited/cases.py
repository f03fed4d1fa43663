"""The likelihoods, each with a simulated sample and its law from scipy.stats."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pytest
from scipy import stats

import dea_models as dm
from dea_models import datasets


@dataclass
class Case:
    model: type
    simulate: object
    left: float
    right: float
    truncated: bool
    options: dict = field(default_factory=dict)

    def data(self, nobs=300, rng=0):
        return self.simulate(nobs, rng=rng)

    def make(self, data=None, formula="y ~ z1 + z2", **options):
        data = self.data() if data is None else data
        return self.model.from_formula(formula, data, **self.options, **options)

    def response(self, data):
        y = data["y"].to_numpy()
        return -np.log(y) if self.model is dm.LogTobitModel else y

    def between(self, mean, sigma):
        return stats.truncnorm((self.left - mean) / sigma, (self.right - mean) / sigma, mean, sigma)

    def loglikeobs(self, data, params):
        y, mean = self.response(data), params[0] + data[["z1", "z2"]].to_numpy() @ params[1:-1]
        if self.truncated:
            return self.between(mean, params[-1]).logpdf(y)
        law = stats.norm(mean, params[-1])
        return np.select(
            [y == self.left, y == self.right], [law.logcdf(y), law.logsf(y)], law.logpdf(y)
        )


CONDITIONAL = {"likelihood": "conditional"}
UPPER = {"left": -np.inf, "right": 1.0}
CASES = {
    "truncated": Case(dm.TruncatedNormalModel, datasets.simulate_truncated, 1, np.inf, True),
    "truncated above": Case(
        dm.TruncatedNormalModel,
        partial(datasets.simulate_truncated, **UPPER),
        -np.inf,
        1,
        True,
        UPPER,
    ),
    "tobit": Case(dm.TobitModel, datasets.simulate_tobit, 0, np.inf, False),
    "double": Case(
        dm.DoubleCensoredModel, partial(datasets.simulate_double_censored, sigma=0.4), 0, 1, False
    ),
    "double conditional": Case(
        dm.DoubleCensoredModel,
        partial(datasets.simulate_double_censored, **CONDITIONAL),
        0,
        1,
        True,
        CONDITIONAL,
    ),
    "log": Case(dm.LogTobitModel, datasets.simulate_log_tobit, 0, np.inf, False),
    "log conditional": Case(
        dm.LogTobitModel,
        partial(datasets.simulate_log_tobit, **CONDITIONAL),
        0,
        np.inf,
        True,
        CONDITIONAL,
    ),
}
every_case = pytest.mark.parametrize("case", CASES.values(), ids=CASES)
