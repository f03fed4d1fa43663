"""Coverage and power for allocative efficiency and the cost index, where the truth is known.

Each unit optimises at distorted prices. The regressor ``mix`` widens the distortions. The others
have no effect on allocative efficiency: ``effort`` moves technical efficiency alone, ``size`` is
the unit's scale, and ``price`` is the logarithm of its first relative price.

The tables are for `ScoreRegression` on scores, on windows and on indexes, and for the intervals of
an index and of its allocative part.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import patsy

import dea_models as dm
from dea_models.base._typing import Floats

from ._study import QUIET, figures, header, repeat, row, samples_option
from .score_regression import clustered, quick_fit

REGRESSORS = ["mix", "effort", "size", "price"]
RIGHT_SIDE = " + ".join(REGRESSORS)
_POPULATION = 10**6  # The units from which the true slope is computed.


@dataclass(frozen=True)
class Design:
    """A technology with ``n_priced`` variables on the priced side, and one on the other."""

    n_units: int
    n_priced: int = 2
    n_periods: int = 1
    measure: str = "cost"
    rts: str = "vrs"
    noise: float = 0.0  # The standard deviation of errors in the log of the unpriced variable.


DESIGNS = {
    "cost, 30, 2 + 1": Design(30),
    "cost, 100, 2 + 1": Design(100),
    "cost, 400, 2 + 1": Design(400),
    "cost, 100, 2 + 1, CRS": Design(100, rts="crs"),
    "cost, 100, 4 + 1": Design(100, n_priced=4),
    "cost, 100, 2 + 1, noise": Design(100, noise=0.1),
    "cost, 40 x 4, 3 + 1": Design(40, n_priced=3, n_periods=4),
    "revenue, 100, 1 + 2": Design(100, measure="revenue"),
}


def _cheapest_mix(prices: Floats) -> Floats:
    """Minimise cost on the unit isoquant of a Cobb-Douglas function with equal shares."""
    return np.exp(np.log(prices).mean(axis=1, keepdims=True)) / prices


def _richest_mix(prices: Floats) -> Floats:
    """Maximise revenue on the unit sphere."""
    return prices / np.linalg.norm(prices, axis=1, keepdims=True)


def simulate(design: Design, n_units: int, rng: np.random.Generator) -> pd.DataFrame:
    """Draw a table, whose column ``truth`` is the logarithm of allocative efficiency."""
    unit = np.tile(np.arange(n_units), design.n_periods)
    n_rows = len(unit)

    def persistent_normal(*shape: int) -> Floats:
        """Draw standard normals, half of whose variance stays with the unit."""
        lasting = rng.normal(size=(n_units, *shape))[unit]
        return (lasting + rng.normal(size=(n_rows, *shape))) / np.sqrt(2)

    mix = rng.uniform(-1, 1, n_units)[unit]
    effort = rng.uniform(-1, 1, n_units)[unit]
    size = rng.uniform(0, 2, n_units)[unit]
    prices = np.exp(0.3 * persistent_normal(design.n_priced))
    distortions = 0.5 * np.exp(0.3 * mix)[:, None] * persistent_normal(design.n_priced)
    technical = np.exp(-0.25 * np.exp(-0.5 * effort) * abs(persistent_normal()))
    errors = np.exp(design.noise * rng.normal(size=n_rows))

    best_mix = _cheapest_mix if design.measure == "cost" else _richest_mix
    chosen = best_mix(prices * np.exp(distortions))
    log_ratio = np.log((prices * best_mix(prices)).sum(axis=1) / (prices * chosen).sum(axis=1))
    scale = np.exp(size)
    product = scale if design.rts == "crs" else scale**0.8
    if design.measure == "cost":
        quantities = chosen * (scale / technical)[:, None]
        unpriced = product
    else:
        quantities = chosen * (product * technical)[:, None]
        unpriced = scale

    columns = {
        "unit": unit,
        "period": np.arange(n_rows) // n_units,
        "mix": mix,
        "effort": effort,
        "size": size,
        "price": np.log(prices[:, 0] / prices[:, 1]),
        "unpriced": unpriced * errors,
        "truth": -abs(log_ratio),
    }
    for k in range(design.n_priced):
        columns[f"q{k}"] = quantities[:, k]
        columns[f"w{k}"] = prices[:, k]
    return pd.DataFrame(columns)


def true_slopes(design: Design) -> Floats:
    """Return the slopes of the best linear fit. All but the first are 0, by symmetry."""
    population = simulate(design, _POPULATION // design.n_periods, np.random.default_rng(10**6))
    slope, _ = np.polyfit(population["mix"], population["truth"], 1)
    return np.array([slope, 0.0, 0.0, 0.0])


def one_sample(design: Design, seed: int) -> Floats:
    """Return the slopes and half-widths of the score regression, the oracle and the usual one."""
    data = simulate(design, design.n_units, np.random.default_rng(seed))
    priced = " + ".join(f"q{k}" for k in range(design.n_priced))
    if design.measure == "cost":
        model, formula = dm.CostDEA, f"unpriced ~ {priced}"
    else:
        model, formula = dm.RevenueDEA, f"{priced} ~ unpriced"
    prices = [f"w{k}" for k in range(design.n_priced)]
    options = {"rts": design.rts, "groups": "period", "unit": "unit"}
    scores = model.from_formula(formula, data, prices, **options).fit(**QUIET)

    right_side = RIGHT_SIDE if design.n_periods == 1 else f"{RIGHT_SIDE} + C(period)"
    regression = dm.ScoreRegression.from_formula(right_side, data, scores, which="allocative")
    results = quick_fit(regression, seed)
    half_widths = results.conf_int()[1] - results.params
    outcomes = [(results.params[REGRESSORS], half_widths[REGRESSORS])]
    for response in (data["truth"], np.log(scores.allocative_part().efficiency)):
        params, half_widths = clustered(right_side, data, response)
        outcomes.append((params[REGRESSORS], pd.Series(half_widths, params.index)[REGRESSORS]))
    return np.array(outcomes)


@dataclass(frozen=True)
class PanelDesign:
    """The technology ``|y| <= (A_t g(x)) ** elasticity``, with g the inputs' geometric mean.

    For a ``change``, ``mix`` and ``effort`` move the trend of a unit's inefficiency, not its level.
    """

    n_units: int
    n_periods: int
    n_inputs: int = 2
    n_outputs: int = 2
    measure: str = "cost"
    rts: str = "crs"
    reference: str = "adjacent"
    noise: float = 0.0  # The standard deviation of errors in the logs of the unpriced variables.
    change: bool = True

    @property
    def elasticity(self) -> float:
        """The elasticity of scale."""
        return 1.0 if self.rts == "crs" else 0.8

    def columns(self, letter: str) -> list[str]:
        """Name the inputs "x", the outputs "y" or the prices "w"."""
        on_input_side = letter == "x" or (letter == "w" and self.measure == "cost")
        n_columns = self.n_inputs if on_input_side else self.n_outputs
        return [f"{letter}{k}" for k in range(n_columns)]


INDEX_DESIGNS = {
    "cost, 30 x 3, 2 + 2": PanelDesign(30, 3),
    "cost, 100 x 2, 2 + 2": PanelDesign(100, 2),
    "cost, 50 x 3, 3 + 1": PanelDesign(50, 3, n_inputs=3, n_outputs=1),
    "cost, 50 x 3, 2 + 1, VRS": PanelDesign(50, 3, n_outputs=1, rts="vrs"),
    "cost, 50 x 3, 2 + 2, global": PanelDesign(50, 3, reference="global"),
    "cost, 50 x 3, 2 + 2, noise": PanelDesign(50, 3, noise=0.1),
    "revenue, 50 x 3, 2 + 2": PanelDesign(50, 3, measure="revenue"),
}
# The regression takes an allocative index and its price effect on a pooled frontier alone.
POOLED_DESIGNS = {
    name: replace(design, reference="global")
    for name, design in INDEX_DESIGNS.items()
    if design.reference == "adjacent"
} | {"cost, 50 x 3, 2 + 2, biennial": PanelDesign(50, 3, reference="biennial")}
_LEVELS = {"rts": "vrs", "change": False}
WINDOW_DESIGNS = {
    "cost, 30 x 5, 2 + 1": PanelDesign(30, 5, n_outputs=1, **_LEVELS),
    "cost, 100 x 4, 2 + 1, noise": PanelDesign(100, 4, n_outputs=1, noise=0.1, **_LEVELS),
    "cost, 50 x 4, 3 + 2": PanelDesign(50, 4, n_inputs=3, **_LEVELS),
    "revenue, 50 x 4, 1 + 2": PanelDesign(50, 4, n_inputs=1, measure="revenue", **_LEVELS),
}
PARTS = ["index", "efficiency_change", "technical_change"]
_GROWTH = 0.03  # Of ln A_t, in each period.
_PRICE_TREND = 0.1  # Of the first log price, in each period.
_N_HALVES = 100  # The default is 400, which would take four times as long.


def _geometric_mean(values: Floats) -> Floats:
    return np.exp(np.log(values).mean(axis=-1))


def simulate_panel(design: PanelDesign, n_units: int, rng: np.random.Generator) -> pd.DataFrame:
    """Draw a panel, period by period. The columns ``true_<name>`` are free of noise."""
    unit = np.tile(np.arange(n_units), design.n_periods)
    n_rows = len(unit)
    period = np.arange(n_rows) // n_units

    def persistent_normal(*shape: int, lasting_share: float = 0.5) -> Floats:
        lasting = np.sqrt(lasting_share) * rng.normal(size=(n_units, *shape))[unit]
        return lasting + np.sqrt(1 - lasting_share) * rng.normal(size=(n_rows, *shape))

    mix = rng.uniform(-1, 1, n_units)[unit]
    effort = rng.uniform(-1, 1, n_units)[unit]
    size = rng.uniform(0, 2, n_units)[unit]
    exposure = period - period.mean() if design.change else np.ones(n_rows)
    n_priced = len(design.columns("w"))
    n_unpriced = design.n_inputs + design.n_outputs - n_priced
    prices = np.exp(0.3 * persistent_normal(n_priced, lasting_share=0.8))
    prices[:, 0] *= np.exp(_PRICE_TREND * period)
    distortions = 0.5 * np.exp(0.3 * mix * exposure)[:, None] * persistent_normal(n_priced)
    inefficiency = 0.25 * np.exp(-0.5 * effort * exposure) * abs(persistent_normal())
    unpriced_mix = np.exp(0.4 * persistent_normal(n_unpriced, lasting_share=0.8))
    errors = np.exp(design.noise * rng.normal(size=(n_rows, n_unpriced)))

    if design.measure == "cost":
        input_mix = _cheapest_mix(prices * np.exp(distortions))
        output_mix = unpriced_mix / np.linalg.norm(unpriced_mix, axis=1, keepdims=True)
    else:
        input_mix = unpriced_mix / _geometric_mean(unpriced_mix)[:, None]
        output_mix = _richest_mix(prices * np.exp(distortions))
    x = input_mix * np.exp(size)[:, None]
    y = output_mix * np.exp(design.elasticity * (size + _GROWTH * period - inefficiency))[:, None]

    data = pd.DataFrame(
        {"unit": unit, "period": period, "mix": mix, "effort": effort, "size": size}
    )
    data["price"] = np.log(prices[:, 0] / prices[:, 1])
    data[design.columns("w")] = prices
    for letter, values in (("x", x), ("y", y)):
        data[[f"true_{name}" for name in design.columns(letter)]] = values
        is_priced = (letter == "x") == (design.measure == "cost")
        data[design.columns(letter)] = values if is_priced else values * errors
    return data


def _true_sides(design: PanelDesign, data: pd.DataFrame) -> list[Floats]:
    """Return x, y and the prices, with the period, the unit and the variable as their axes."""
    names = [[f"true_{name}" for name in design.columns(letter)] for letter in "xy"]
    return [
        data[columns].to_numpy().reshape(design.n_periods, -1, len(columns))
        for columns in (*names, design.columns("w"))
    ]


def _true_levels(design: PanelDesign, s: int, x: Floats, y: Floats, w: Floats) -> Floats:
    """Stack the log distance of cost or revenue to the frontier s on its allocative part."""
    log_capacity = _GROWTH * s + np.log(_geometric_mean(x))
    radial = design.elasticity * log_capacity - np.log(np.linalg.norm(y, axis=-1))
    if design.measure == "cost":
        radial /= design.elasticity
        allocative = (w * x).mean(axis=-1) / _geometric_mean(w * x)
    else:
        allocative = np.linalg.norm(w, axis=-1) * np.linalg.norm(y, axis=-1) / (w * y).sum(axis=-1)
    return np.stack([radial + np.log(allocative), np.log(allocative)])


def true_changes(design: PanelDesign, data: pd.DataFrame) -> Floats:
    """Return the true logs. The axes are the index or its allocative part, `PARTS`, the pairs."""
    x, y, w = _true_sides(design, data)
    last = design.n_periods - 1
    w_G = np.exp(np.log(w).mean(axis=0))

    def d(s: int, t: int, prices: Floats) -> Floats:
        return _true_levels(design, s, x[t], y[t], prices)

    by_step = []
    for t in range(1, design.n_periods):
        s = t - 1
        if design.reference == "global":
            index = d(last, s, w_G) - d(last, t, w_G)
        elif design.reference == "biennial":
            w_B = np.sqrt(w[s] * w[t])
            index = d(t, s, w_B) - d(t, t, w_B)
        else:
            index = (d(s, s, w[s]) - d(s, t, w[s]) + d(t, s, w[t]) - d(t, t, w[t])) / 2
        efficiency_change = d(s, s, w[s]) - d(t, t, w[t])
        by_step.append(np.stack([index, efficiency_change, index - efficiency_change], axis=1))
    return np.concatenate(by_step, axis=-1)


def _true_response(design: PanelDesign, data: pd.DataFrame, part: str | None) -> pd.Series:
    """Return a part of the log allocative index, or for no part log allocative efficiency."""
    if part is None:  # It is the same on every period's frontier, and so in every window.
        _, allocative = _true_levels(design, 0, *_true_sides(design, data))
        return pd.Series(-allocative.ravel(), data.index)
    _, allocative = true_changes(design, data)
    return pd.Series(allocative[PARTS.index(part)], data.index[data["period"] > 0])


def _population(design: PanelDesign) -> pd.DataFrame:
    return simulate_panel(design, _POPULATION // design.n_periods, np.random.default_rng(10**6))


def _panel_right_side(design: PanelDesign) -> str:
    has_one_step = design.change and design.n_periods == 2
    return RIGHT_SIDE if has_one_step else f"{RIGHT_SIDE} + C(period)"


def true_panel_slopes(design: PanelDesign, part: str | None) -> Floats:
    population = _population(design)
    response = _true_response(design, population, part)
    regressors = population.loc[response.index, [*REGRESSORS, "period"]]
    exog = patsy.dmatrix(f"{RIGHT_SIDE} + period + I(period ** 2) + I(period ** 3)", regressors)
    params, *_ = np.linalg.lstsq(exog, response, rcond=None)
    return params[1 : 1 + len(REGRESSORS)]


def _fit_panel(design: PanelDesign, data: pd.DataFrame):
    formula = " ~ ".join(" + ".join(design.columns(letter)) for letter in "yx")
    options = {"measure": design.measure, "prices": design.columns("w"), "rts": design.rts}
    if design.change:
        model = dm.Malmquist
        options["reference"] = design.reference
    else:
        model = dm.WindowAnalysis
    return model.from_formula(formula, data, unit="unit", time="period", **options).fit(**QUIET)


def one_panel_regression(design: PanelDesign, part: str | None, seed: int) -> Floats:
    """Do as `one_sample` does, for a part of the allocative index, or with no part for windows."""
    data = simulate_panel(design, design.n_units, np.random.default_rng(seed))
    scores = _fit_panel(design, data).allocative_part()
    right_side = _panel_right_side(design)
    results = quick_fit(dm.ScoreRegression.from_formula(right_side, data, scores, which=part), seed)
    half_widths = results.conf_int()[1] - results.params
    outcomes = [(results.params[REGRESSORS], half_widths[REGRESSORS])]
    ordinary = np.log(getattr(scores, part or "efficiency"))
    for response in (_true_response(design, data, part), ordinary):
        params, half_widths = clustered(right_side, data, response)
        outcomes.append((params[REGRESSORS], pd.Series(half_widths, params.index)[REGRESSORS]))
    return np.array(outcomes)


def _share_covered(bounds: pd.DataFrame, truth: Floats) -> float:
    """Return the share of the intervals that hold the true logs, among those that are not NaN."""
    lower, upper = np.log(bounds[["lower", "upper"]].to_numpy()).T
    is_covered = (lower <= truth) & (truth <= upper)
    return is_covered[~np.isnan(lower)].mean()


def one_bootstrap(design: PanelDesign, allocative: bool, means: Floats, seed: int) -> Floats:
    """Check one sample's intervals. ``means`` has the population's, by part and step."""
    data = simulate_panel(design, design.n_units, np.random.default_rng(seed))
    results = _fit_panel(design, data)
    if allocative:
        results = results.allocative_part()
    boot = results.bootstrap(_N_HALVES, seed, **QUIET)
    truth = true_changes(design, data)[int(allocative)]
    single = [_share_covered(boot.conf_int(which=part), truth[k]) for k, part in enumerate(PARTS)]
    by_step = [_share_covered(boot.means(part), means[k]) for k, part in enumerate(PARTS)]

    overall = boot.means(by="all")
    bias = np.log(overall["estimate"].item()) - means[0].mean()
    is_found = 1 - _share_covered(overall, 0.0)
    is_false = 1 - _share_covered(boot.means("efficiency_change", by="all"), 0.0)
    oracle_mean, oracle_half_width = clustered("1", data[data["period"] > 0], truth[0])
    oracle_finds = abs(oracle_mean.item()) > oracle_half_width.item()

    # A unit's own interval is documented to take noise for real change.
    as_recorded = {f"true_{name}": data[name] for letter in "xy" for name in design.columns(letter)}
    with_noise = true_changes(design, data.assign(**as_recorded))[int(allocative)]
    recorded = _share_covered(boot.conf_int(), with_noise[0])
    return np.array([*single, *by_step, recorded, bias, is_false, is_found, oracle_finds])


def bootstrap_table(samples: int, allocative: bool) -> None:
    """Print coverage. The size is for the whole panel's efficiency change, whose mean is 0."""
    title = "Allocative part" if allocative else "Index"
    header(title, "Single", "Recorded", "Means", "Bias", "Size", "Power", "Oracle")
    for name, design in INDEX_DESIGNS.items():
        truth = true_changes(design, _population(design))[int(allocative)]
        means = truth.reshape(len(PARTS), design.n_periods - 1, -1).mean(axis=-1)
        outcomes = repeat(one_bootstrap, samples, design, allocative, means)
        percentages = 100 * np.nanmean(outcomes, axis=0)
        recorded, bias, size, power, oracle_power = percentages[6:]
        row(
            name,
            figures(percentages[:3]),
            f"{recorded:.1f}",
            figures(percentages[3:6]),
            f"{bias:.2f}",
            f"{size:.1f}",
            f"{power:.0f}",
            f"{oracle_power:.0f}",
        )


def _regression_header(title: str) -> None:
    header(
        title,
        "Slope",
        "Covered",
        "Tied",
        "Power",
        "Oracle",
        "Oracle covered",
        "Usual slope",
        "Usual covered",
    )


def _regression_row(name: str, truth: Floats, by_sample: list[Floats]) -> None:
    outcomes = np.array(by_sample)
    slopes = outcomes[:, :, 0]
    half_widths = outcomes[:, :, 1]
    covered, oracle_covered, usual_covered = 100 * (abs(slopes - truth) <= half_widths).mean(0)
    power, oracle_power, _ = 100 * (abs(slopes) > half_widths).mean(axis=0)[:, 0]
    # The price effect's true slope is near 0, so its ratios mean nothing.
    ratio, _, usual_ratio = slopes[..., 0].mean(axis=0) / truth[0]
    row(
        name,
        f"{ratio:.2f}",
        figures(covered[:2]),
        figures(covered[2:]),
        f"{power:.0f}",
        f"{oracle_power:.0f}",
        f"{oracle_covered.min():.1f}",
        f"{usual_ratio:.2f}",
        f"{usual_covered.min():.1f}",
    )


def scores_table(samples: int) -> None:
    _regression_header("Scores")
    for name, design in DESIGNS.items():
        _regression_row(name, true_slopes(design), repeat(one_sample, samples, design))


def panel_table(samples: int, designs: dict[str, PanelDesign], part: str | None) -> None:
    _regression_header(part or "Windows")
    for name, design in designs.items():
        outcomes = repeat(one_panel_regression, samples, design, part)
        _regression_row(name, true_panel_slopes(design, part), outcomes)


def main() -> None:
    samples = samples_option(__doc__, 300)
    scores_table(samples)
    panel_samples = samples // 2
    panel_table(panel_samples, WINDOW_DESIGNS, None)
    panel_table(panel_samples, INDEX_DESIGNS, "efficiency_change")
    panel_table(panel_samples, POOLED_DESIGNS, "index")
    panel_table(panel_samples, POOLED_DESIGNS, "technical_change")
    bootstrap_table(samples, allocative=False)
    bootstrap_table(panel_samples, allocative=True)


if __name__ == "__main__":
    main()
