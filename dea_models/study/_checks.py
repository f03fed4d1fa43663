"""A study's options, settled and checked against the table."""

import secrets
from dataclasses import replace
from typing import Any, get_args

from ..base._advice import Advice
from ..base._checks import check_alpha, check_choice, check_count, listing
from ..base._options import SecondStage
from ..base._quoting import quoted
from ..frontier._refusals import check_options, check_use, model_of
from ..inference._half_samples import FEWEST_HALF_SAMPLES
from ..measures.radial._measure import is_standard_radial
from ..tables._record import Table, known_column, parted
from ..two_stage.model import checked_algorithm
from ._choices import EXTRAS, INTERVALS, ORIENTATIONS, REFERENCES, as_flag
from ._environment import read_environment
from ._limits import check_replicates
from ._options import Options
from ._prices import SIDES, is_number, price_columns, settled_prices


def _check_measure(options: Options) -> None:
    """Refuse what the measure cannot give, by the library's own rule."""
    kind, rts = model_of(options.measure).measure_class, options.rts
    if options.bad and rts == "fdh":
        fault = (
            "No measure takes {bad} with {rts:fdh}. Choose {rts:vrs} with {measure:sbm}, or keep "
            "the free disposal hull and list the bad outputs among the inputs."
        )
        raise ValueError(Advice(fault))
    given = {"bad": options.bad or None, "orientation": options.orientation, **options.of_measure}
    given["intermediate"] = options.intermediate or None
    stages = ["second_stage", "separability"] + ["interval"] * bool(options.method)
    asked = stages if options.environment else []
    needs = dict.fromkeys(asked, "The regression of Simar and Wilson, and its tests, hold")
    needs |= {name: extra.plain for name, extra in EXTRAS.items() if extra.plain}
    if options.reference:  # Any index has intervals.
        del needs["score_intervals"]
    for name in (name for name in needs if options.bad and getattr(options, name)):
        if "bad" not in kind.options:  # Another measure would be no remedy.
            fault = f"{{}} for radial scores, which have no bad outputs. Leave out {{{name}}} and "
            advice = "choose {measure:sbm}, or list the bad outputs among the inputs."
            raise ValueError(Advice(fault + advice, needs[name]))
    check_options(kind, given | {"rts": None if rts == kind.returns_to_scale[0] else rts})
    ordinary = options.gauge(super_efficiency=False)
    if options.scale:
        check_use(ordinary, "scale")
    if options.gap:
        check_use(ordinary, "gap")
    if options.reference:
        constant = replace(ordinary, rts="crs") if "crs" in kind.returns_to_scale else ordinary
        use: Any = "indicator" if options.luenberger else "index"
        check_use(constant, use, options.reference not in ("global", "biennial"))
    cause = (
        "super_efficiency"
        if is_standard_radial(ordinary)
        else "fixed"
        if options.fixed
        else "measure"
    )
    for name, what in needs.items():
        # These come from a fit of their own, which has no super-efficiency.
        gauge = ordinary if name in (*SIDES, "cross_efficiency") else options.gauge()
        if getattr(options, name) and not is_standard_radial(gauge):
            fault = (
                f"{{}} for ordinary radial scores only, so {{{name}}} cannot go with {{{cause}}}."
            )
            raise ValueError(Advice(fault, what, measure=options.measure))


def _refusals(options: Options) -> dict[str, object]:
    """Pair each reason to refuse the other options with whether it holds."""
    return {
        "The test of {separability} asks whether the regressors move the frontier. Give "
        "{environment} too.": options.separability and not options.environment,
        "The test of {separability} resamples, so it cannot go with {estimates_only}.": (
            options.separability and options.estimates_only
        ),
        "Choose {malmquist} or {luenberger}, and not both.": options.malmquist
        and options.luenberger,
        "{luenberger} has no form with {super_efficiency}.": (
            options.luenberger and options.super_efficiency and not options.ordinary_index
        ),
        "With {weights:unit} a score is in the data's own units, so {luenberger} has no scale. "
        "Choose other weights.": options.luenberger and options.weights == "unit",
        "A window follows units over time. Give unit names ({id}) and periods ({time} or {by}).": (
            options.window is not None and not (options.id and options.time)
        ),
        "A productivity index follows units over time. Give unit names ({id}) and periods ({time} "
        "or {by}).": options.reference and not (options.id and options.time),
    }


def _rejoined(pieces: list[str], names: list[str]) -> list[str]:
    """Put back together the names that hold a comma, at which the command line cut them."""
    by_pieces = {tuple(part.strip() for part in name.split(",")): name for name in names}
    found = []
    while pieces:
        ends = range(len(pieces), 1, -1)
        end = next((k for k in ends if tuple(pieces[:k]) in by_pieces), 1)
        is_list = all(piece in names for piece in pieces[:end])
        end = 1 if is_list else end
        found.append(by_pieces[tuple(pieces[:end])] if end > 1 else pieces[0])
        pieces = pieces[end:]
    return found


def _settled(options: Options, table: Table) -> Options:
    """Match the names to the table, and fill in what was left open."""
    names = list(table.frame.columns)
    found: dict[str, Any] = {
        key: [
            known_column(n, names) for n in parted(_rejoined(getattr(options, key), names), names)
        ]
        for key in ("inputs", "outputs", "bad", "fixed", "by", "lag", "intermediate")
    }
    for key in ("id", "time", "score", "gap"):
        found[key] = (name := getattr(options, key)) and known_column(name, names)
    for key, side in SIDES.items():
        found[key] = settled_prices(key, getattr(options, key), found[side], names)
    if isinstance(options.weights, dict):
        if not all(map(is_number, options.weights.values())):
            raise ValueError(Advice("{weights} needs a number for each column, as in labor=2."))
        found["weights"] = {known_column(k, names): v for k, v in options.weights.items()}
    follows = options.lag or options.reference or options.window is not None
    if not options.time:
        alone = found["by"][0] if follows and len(found["by"]) == 1 else None
        found["time"] = table.period or alone
    defaults: dict[str, Any] = {"seed": secrets.randbelow(10**9)}
    if not options.score:
        kind = model_of(options.measure).measure_class
        defaults.update(
            orientation=kind.orientations[0],
            rts=kind.returns_to_scale[0],
            m=getattr(kind, "m", None),
        )
    found |= {name: value for name, value in defaults.items() if getattr(options, name) is None}
    return replace(options, **found)


def _check_frontier(options: Options) -> None:
    check_choice("orientation", options.orientation, ORIENTATIONS)
    check_choice("the index's reference", options.reference, (None, *REFERENCES))
    variables = options.variables + options.intermediate
    if options.orientation == "bad" and not options.bad:
        raise ValueError(Advice("{orientation:bad} moves the bad outputs, so name them in {bad}."))
    if not options.inputs or not options.outputs:
        raise ValueError("Choose at least one input and one output.")
    if twice := {name for name in variables if variables.count(name) > 1}:
        raise ValueError(f"{listing(sorted(twice))} is listed twice among the inputs and outputs.")
    if options.id in variables:
        fault = "{!r} names the units, so it cannot be an input or an output too."
        raise ValueError(Advice(fault, options.id))
    if stray := [name for name in options.fixed if name not in variables]:
        fault = "{fixed} names {}. List it among the inputs or outputs too."
        raise ValueError(Advice(fault, listing(stray)))
    _check_measure(options)
    for reason in (reason for reason, holds in _refusals(options).items() if holds):
        raise ValueError(Advice(reason))


def checked(options: Options, table: Table) -> Options:
    """Settle the options, and refuse those that the table or the methods cannot serve."""
    names = list(table.frame.columns)
    options = _settled(options, table)
    if options.id and options.independent:
        raise ValueError(Advice("Give {id} or {independent}, and not both."))
    check_count("seed", options.seed, 0)
    check_alpha(options.alpha)
    check_replicates(options)
    if options.half_samples is not None:
        check_count(as_flag("half_samples"), options.half_samples, FEWEST_HALF_SAMPLES)
    check_choice("interval", options.interval, INTERVALS)
    check_choice("second_stage", options.stage, get_args(SecondStage))
    if options.environment:
        # These would otherwise pass for a regression that has no estimate.
        check_count("nrep", options.nrep, 2)
        checked_algorithm(options.stage, options.algorithm, options.nrep_bias)
    if not options.score:
        _check_frontier(options)
        # Only the regression of Simar and Wilson is slow enough to stop early.
        options = replace(
            options, estimates_only=options.estimates_only and is_standard_radial(options.gauge())
        )
    elif not options.environment:
        raise ValueError(Advice("A regression needs {environment}."))
    if options.lag:
        if not (options.environment and options.id and options.time):
            fault = (
                "A lag needs other regressors ({environment}, which may be 1), unit names ({id}) "
            )
            raise ValueError(Advice(fault + "and periods ({time} or {by})."))
        if taken := [f"{name}_lag" for name in options.lag if f"{name}_lag" in names]:
            raise ValueError(f"The table already has a column {listing(taken)}. Rename it.")
    used: set[str] = set()
    if options.environment:
        lagged = [f"{name}_lag" for name in options.lag]
        environment, used = read_environment(options.environment, names + lagged)
        added = [quoted(name) for name in lagged if name not in used]
        options = replace(options, environment=" + ".join([environment, *added]))
    numbers = [*options.variables, *options.intermediate, *price_columns(options), options.score]
    values = [*numbers, *sorted(used), *options.lag, options.time]
    named = [*values, options.id, *options.by, options.gap]
    for columns, faults in (
        (values, table.faults),
        (named, table.repeated),
        (numbers, table.codes),
    ):
        for name in (name for name in columns if name in faults):
            raise ValueError(faults[name])
    return options
