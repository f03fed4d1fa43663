"""Simulated designs for the stochastic frontier and the panel Tobit, with their true values."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

import dea_models as dm

from ._frontier_designs import Design

SLOPES = np.array([0.4, 0.3, 0.2])
# An even grid of probabilities, over which a function of u is averaged.
_PROBABILITIES = (np.arange(400)[:, None] + 0.5) / 400
_SCALES_AND_SHAPES = {
    "half-normal": (0.35, stats.halfnorm),
    "exponential": (0.25, stats.expon),
    "gamma": (0.14, stats.gamma(2)),
}


def covered(bounds, truth):
    """Tell whether each interval holds its true value."""
    lower, upper = np.asarray(bounds).T
    return (lower <= truth) & (truth <= upper)


def _u_quantiles(distribution, probabilities, z):
    if distribution == "truncated-normal":
        mean = 0.2 + 0.15 * z
        return mean - 0.3 * stats.norm.ppf((1 - probabilities) * stats.norm.cdf(mean / 0.3))
    scale, shape = _SCALES_AND_SHAPES[distribution]
    return scale * np.exp(0.3 * z) * shape.ppf(probabilities)


@dataclass(frozen=True)
class Frontier:
    """Three inputs, and a z that raises inefficiency. A gamma u is fitted as half-normal."""

    units: int
    periods: int = 1
    distribution: str = "half-normal"
    noise: float = 0.1
    panel: str | None = None
    variant: str = ""  # "cost", "real inputs", "heavy-tailed noise" or "no inefficiency".

    def __str__(self):
        if self.periods > 1:
            words = [f"{self.units} x {self.periods}", self.panel or "clustered"]
        else:
            words = [f"{self.units} rows"]
        words += [self.distribution, f"noise {self.noise}"]
        if self.variant:
            words.append(self.variant)
        return ", ".join(words)

    def draw(self, seed):
        """Return a table, and the true average effect of z on efficiency."""
        rng = np.random.default_rng(seed)
        nobs = self.units * self.periods
        unit, time = np.divmod(np.arange(nobs), self.periods)

        def normal(unit_share, width=1):
            """Draw standard normals, with this share of their variance common to a unit's rows."""
            of_units = rng.normal(0, unit_share**0.5, (self.units, width))[unit]
            of_rows = rng.normal(0, (1 - unit_share) ** 0.5, (nobs, width))
            return (of_units + of_rows).squeeze()

        log_inputs = 0.5 * normal(1)[:, None] + 0.26 * normal(0.9, width=3)
        if self.variant == "real inputs":
            inputs = Design(self.units, 3, 1, sizes="real")._inputs(rng)
            log_inputs = np.log(inputs)[unit] + 0.06 * normal(0, width=3)

        z = normal(1 if self.panel else 0.9)
        probabilities = stats.norm.cdf(normal(1 if self.panel else 0.7))
        decay = 0.05 if self.panel == "decay" else 0.0
        h = np.exp(decay * (self.periods - 1 - time))
        u = h * _u_quantiles(self.distribution, probabilities, z)
        if self.variant == "no inefficiency":
            u = np.zeros(nobs)
        v = normal(0 if self.panel else 0.5)
        if self.variant == "heavy-tailed noise":
            v = rng.standard_t(5, nobs) * 0.6**0.5
        y = log_inputs @ SLOPES + self.noise * v + (u if self.variant == "cost" else -u)

        def mean_efficiency(z):
            return np.exp(-h * _u_quantiles(self.distribution, _PROBABILITIES, z)).mean()

        effect = (mean_efficiency(z + 1e-4) - mean_efficiency(z - 1e-4)) / 2e-4
        data = pd.DataFrame(log_inputs, columns=["x1", "x2", "x3"])
        return data.assign(y=y, z=z, unit=unit, time=time, truth=np.exp(-u)), effect

    def model(self, data, environment=True):
        """Return the model to fit, with or without z."""
        distribution = "half-normal" if self.distribution == "gamma" else self.distribution
        options = {"inefficiency": distribution, "cost": self.variant == "cost", "unit": False}
        if environment:
            options["mean" if distribution == "truncated-normal" else "environment"] = "z"
        if self.periods > 1:
            options |= {"unit": "unit", "time": "time", "panel": self.panel}
        return dm.StochasticFrontier.from_formula("y ~ x1 + x2 + x3", data, **options)


# stochastic_constants.py chooses the constants on these, with the seeds from 10,000.
TUNING = [
    Frontier(30),
    Frontier(100),
    Frontier(300),
    Frontier(100, noise=0.25),
    Frontier(30, 10),
    Frontier(30, 10, panel="constant"),
]
HELD_OUT = [
    Frontier(50, variant="real inputs"),
    Frontier(100, distribution="exponential"),
    Frontier(100, distribution="truncated-normal"),
    Frontier(300, distribution="exponential", noise=0.2, variant="cost"),
    Frontier(300, distribution="truncated-normal"),
    Frontier(300, noise=0.25, variant="real inputs"),
    Frontier(300, distribution="gamma"),
    Frontier(300, variant="heavy-tailed noise"),
    Frontier(30, 10, distribution="exponential", variant="real inputs"),
    Frontier(30, 10, noise=0.2, panel="decay"),
]
NULLS = [Frontier(n, variant="no inefficiency") for n in (30, 100, 300)]
# Units, periods, and the units' share of the variance.
TOBITS = [(30, 10, 0.5), (30, 10, 0.9), (100, 3, 0.5), (25, 4, 0.2), (30, 10, 0.0)]
