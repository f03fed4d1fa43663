"""A study as a list of calls. The same list is run, and written out as Python."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ..base._advice import Advice
from ..base._checks import listing, name_rows
from ..base._quoting import quoted
from ..formula._data import to_floats
from ..frontier._peers import PeerResults
from ..frontier._refusals import model_of
from ..inference._half_samples import FEWEST_HALF_SAMPLES
from ..limited._response import ON_LIMIT
from ..limited.model import DoubleCensoredModel, LogTobitModel, TobitModel, TruncatedNormalModel
from ..measures.economic import CostDEA, RevenueDEA
from ..measures.metafrontier import TechnologyGap
from ..measures.partial import PartialFrontier
from ..measures.radial._measure import is_standard_radial
from ..measures.radial.model import DEA
from ..measures.scale import ScaleEfficiency
from ..productivity.model import Luenberger, Malmquist
from ..productivity.windows import WindowAnalysis
from ..score_regression.model import ScoreRegression
from ..stochastic.model import StochasticFrontier
from ..two_stage._stages import STAGES
from ..two_stage.model import TwoStageDEA
from ._choices import EXTRAS
from ._options import Options
from ._prices import pairs

# For each second stage: the model of a column of scores, its options, and the scale it needs.
_REGRESSIONS: dict[str, tuple[type, dict[str, Any], str | None]] = {
    "truncated": (TruncatedNormalModel, {"left": 1}, "output"),
    "tobit": (TobitModel, {"left": 1}, "output"),
    "log-truncated": (LogTobitModel, {"likelihood": "conditional"}, None),
    "log-tobit": (LogTobitModel, {}, None),
    "two-limit": (DoubleCensoredModel, {"likelihood": "conditional"}, "input"),
    "double-censored": (DoubleCensoredModel, {}, "input"),
}


class Name(str):
    """Stands for an earlier step's results."""


@dataclass(frozen=True)
class Step:
    """A method's call: on a model made from a formula, or else on an earlier step's results."""

    on: Any
    method: str
    keywords: dict[str, Any] = field(default_factory=dict)
    formula: str | None = None
    options: dict[str, Any] = field(default_factory=dict)
    spared: str = ""  # What it gives, if the study can finish without it.
    explains: str = ""  # For a score regression, its response.


def _fit(model: type, study: Options, **options: Any) -> Step:
    given = {name: value for name, value in options.items() if value}
    if options.get("unit") is False:
        given["unit"] = False
    return Step(model, "fit", {}, study.formula, given)


def _sides(options: Options) -> dict[str, str]:
    return {
        name: " + ".join(map(quoted, getattr(options, name))) for name in ("bad", "intermediate")
    }


def _measure(options: Options) -> Step:
    model = model_of(options.measure)
    own = {
        model._orientation_option: options.orientation,
        "rts": "rts" in model.measure_class.options and options.rts,
    }
    rows = {"groups": options.by, "unit": options.unit}
    return _fit(model, options, **_sides(options), **own, **rows, **options.of_measure)


def stand_in(options: Options) -> str | None:
    """Name the measure that gives the peers and targets, if the study's own has none."""
    if issubclass(model_of(options.measure).results_class, PeerResults):
        return None
    return "sbm" if options.bad or options.orientation == "both" else "radial"


def _two_stage(options: Options) -> Step:
    model = _measure(options).options
    model |= {"environment": options.environment, "second_stage": options.stage}
    keywords: dict[str, Any] = {"algorithm": options.algorithm}
    keywords.update(nrep_bias=options.nrep_bias, rng=options.seed)
    if not options.estimates_only:
        keywords.update(nrep=options.nrep, cov_type="simar-wilson" if options.method else "robust")
    method = "estimate" if options.estimates_only else "fit"
    spared = "" if options.estimates_only else f"{options.stage} regression"
    return Step(TwoStageDEA, method, keywords, options.formula, model, spared)


def _explain(options: Options, what: str, **model: Any) -> Step:
    spared, formula = f"score regression of the {what}", options.environment
    draws = {"nrep": options.half_samples, "rng": options.seed}
    return Step(ScoreRegression, "fit", draws, formula, model, spared, what)


def score_kind(data: pd.DataFrame, name: str, orientation: str | None) -> str:
    """Tell input scores from output scores and from "super" ones, and refuse what is none."""
    scores, rows = to_floats(data[name], name, data.index), data.index
    if (scores <= 0).any():
        raise ValueError(
            f"{name!r} is zero or negative in {name_rows(rows[scores <= 0])}, and an efficient "
            "unit must score 1. For a directional distance, take the column efficiency."
        )
    below, above = scores < 1 - ON_LIMIT, scores > 1 + ON_LIMIT
    if above.any() and orientation != "output" and np.nanmedian(scores) > 5:
        fault = (
            "{!r} looks like percentages ({}). Divide them by 100, or if a larger score is worse, "
            "say {orientation:output}."
        )
        raise ValueError(Advice(fault, name, listing(scores[above], 3)))
    if above.any() and (below.any() or orientation == "input"):
        return "super"
    return "output" if above.any() else "input"


def _regression(options: Options, score: str, data: pd.DataFrame) -> dict[str, Step]:
    kind = score_kind(data, score, options.orientation)
    side = options.orientation if kind == "super" else kind
    given = {"scores": score, "unit": options.unit, "higher_is_better": side and side == "input"}
    steps = {"explained": _explain(options, "efficiency", **given)}
    if kind == "super":
        if options.stage_leads:
            fault = (
                "{!r} holds super-efficiency scores, which lie on both sides of 1. The {} "
                "regression needs a limit at 1, so leave out {second_stage} and {interval}."
            )
            raise ValueError(Advice(fault, score, options.stage))
        return steps
    model, limits, needed = _REGRESSIONS[options.stage]
    response = quoted(score) if needed in (None, kind) else f"I(1 / {quoted(score)})"
    inference: dict[str, Any] = {"cov_type": "HC1", "use_t": True}
    if options.id:
        inference |= {"cov_type": "cluster", "cov_kwds": {"groups": options.id}}
    scheme = "truncated" if STAGES[options.stage].truncated else "censored"
    formula, spared = f"{response} ~ {options.environment}", f"{options.stage} regression"
    draws = {"nrep": options.nrep, "rng": options.seed, "scheme": scheme}
    steps["results"] = Step(model, "fit", inference, formula, limits, spared)
    return steps | {"boot": Step("results", "bootstrap", draws)}


def _stochastic(options: Options) -> Step:
    """Make a Cobb-Douglas frontier, or with several outputs an output distance function."""
    first, *others = map(quoted, options.outputs)
    logs = [*map(quoted, options.inputs + options.bad), *(f"{name} / {first}" for name in others)]
    terms = [f"np.log({term})" for term in logs] + [f"C({quoted(name)})" for name in options.by]
    environment = None if options.environment == "1" else options.environment
    model = {"environment": environment, "unit": options.unit}
    formula = f"np.log({first}) ~ {' + '.join(terms)}"
    return Step(StochasticFrontier, "fit", {}, formula, model, "stochastic frontier")


def _extras(options: Options, data: pd.DataFrame) -> dict[str, Step]:
    # With no orientation named, an index moves the side that is usual for its measure.
    side = options.orientation != "both" and options.orientation
    measure: dict[str, Any] = {"measure": options.measure, **_sides(options), "orientation": side}
    measure |= {k: v for k, v in options.of_measure.items() if k != "super_efficiency"}
    shaped = measure | {"rts": "rts" in options.gauge().options and options.rts}
    rows: dict[str, Any] = {"groups": options.by, "unit": options.unit}
    panel: dict[str, Any] = {"unit": options.id, "time": options.time}
    panel["groups"] = [name for name in options.by if name != options.time]
    steps, plain = dict[str, Step](), is_standard_radial(options.gauge())
    if options.score_intervals and plain:
        steps["intervals"] = Step(
            "scores", "bootstrap", {"nrep": options.nrep, "rng": options.seed}
        )
    if options.scale:
        steps["scale"] = _fit(ScaleEfficiency, options, **measure, **rows)
    for option, model in (("prices", CostDEA), ("output_prices", RevenueDEA)):
        if paired := pairs(options, option).values():
            prices = [p if p in data else float(p) for p in paired]
            steps[EXTRAS[option].step] = _fit(
                model, options, prices=prices, rts=options.rts, **rows
            )
    if options.outliers:
        steps["screen"] = _fit(PartialFrontier, options, groups=options.by)
    if options.separability:
        test = Step("results", "test_separability", {"rng": options.seed})
        steps["separability"] = replace(test, spared="test of separability")
    if options.reference:
        beyond = options.super_efficiency and not options.ordinary_index
        own = panel | {"reference": options.reference, "super_efficiency": beyond}
        index = Luenberger if options.luenberger else Malmquist
        steps["change"] = _fit(index, options, **own, **measure)
        if options.score_intervals:
            nrep = None  # The other indexes are slower, so they keep their own, smaller default.
            if plain and options.malmquist == "adjacent":
                nrep = max(options.nrep, FEWEST_HALF_SAMPLES)
            draws = {"nrep": nrep, "rng": options.seed}
            steps["change_intervals"] = Step("change", "bootstrap", draws)
    if options.window is not None:
        step = _fit(
            WindowAnalysis, options, **panel, **shaped, super_efficiency=options.super_efficiency
        )
        steps["windows"] = replace(step, options=step.options | {"width": options.window})
    if options.gap:
        steps["gap"] = _fit(TechnologyGap, options, groups=options.gap, unit=options.unit, **shaped)
    if options.cross_efficiency:
        steps["constant"] = _fit(DEA, options, orientation="input", rts="crs", **rows)
        steps["cross"] = Step("constant", "cross_efficiency")
    if options.stochastic_frontier:
        steps["stochastic"] = _stochastic(options)
    return steps


def plan(options: Options, data: pd.DataFrame) -> dict[str, Step]:
    """List the calls, each under the name of its results."""
    if options.score:
        return _regression(options, options.score, data)
    steps, explains = (
        {"scores": _measure(options)},
        options.environment and not options.estimates_only,
    )
    if explains:
        steps["explained"] = _explain(options, "efficiency", scores=Name("scores"))
    if options.environment and is_standard_radial(options.gauge()):
        steps["results"] = _two_stage(options)
    if (other := stand_in(options)) or options.super_efficiency:
        simple: dict[str, Any] = {"super_efficiency": False, "m": None, "intermediate": []}
        steps["ordinary"] = _measure(replace(options, measure=other or options.measure, **simple))
    steps |= _extras(options, data)
    for option, extra in EXTRAS.items() if explains else ():
        if extra.explained and getattr(options, option):
            step = _explain(options, extra.explained, scores=Name(extra.step))
            steps[f"explained_{extra.step}"] = step
    return steps
