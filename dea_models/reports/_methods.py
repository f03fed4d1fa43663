"""A paragraph that describes a study's methods, with its references."""

from collections.abc import Iterator
from typing import Any

from .._version import __version__
from ..base._checks import count
from ..base._quoting import unquoted
from ..study._prices import pairing
from ..study._study import Study, once
from ._answers import Answers
from ._references import REFERENCES

_RTS = {
    "vrs": "variable returns to scale (Banker et al., 1984)",
    "crs": "constant returns to scale (Charnes et al., 1978)",
    "nirs": "non-increasing returns to scale",
    "ndrs": "non-decreasing returns to scale",
    "fdh": "free disposal, without convexity",
}
_SIDES = {"both": "non-oriented", "bad": "in the direction of the undesirable outputs alone"}
_MEASURES = {
    "radial": "the radial measure (Farrell, 1957)",
    "sbm": "the slacks-based measure (Tone, 2001)",
    "directional": "the directional distance function (Chambers et al., 1996)",
    "order-m": "the order-m measure (Cazals et al., 2002)",
    "nonradial": "the non-radial directional distance function (Zhou et al., 2012)",
    "additive": "the additive model (Charnes, Cooper et al., 1985)",
    "network": "the relational model of two stages in series (Kao and Hwang, 2008)",
    "hyperbolic": "the hyperbolic measure (Färe et al., 1985)",
}
_FRONTIERS = {
    "adjacent": "the frontiers of adjacent periods",
    "global": "the frontier of all the periods (Pastor and Lovell, 2005)",
    "sequential": "the frontier of all the periods so far",
    "biennial": "the pooled frontier of each two periods",
}


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _data(study: Study) -> Iterator[str]:
    options, data = study.options, study.table.frame
    data = data if options.score else data.loc[study.frontier.efficiency.index]
    text = f"The sample has {count(len(data), 'observation')}"
    if options.id:
        text += f" of {count(data[options.id].nunique() + data[options.id].isna().sum(), 'unit')}"
    if options.time:
        text += f" over {count(data[options.time].nunique(), 'period')}"
    yield f"{text}."
    if left_out := len(study.table.left_out):
        yield f"It excludes {count(left_out, 'observation')} that failed the rule {options.where}."
    if missing := len(study.table.frame) - len(data):
        yield f"It excludes {count(missing, 'observation')} with a missing value."


def _frontier(study: Study) -> Iterator[str]:
    options, gauge = study.options, study.options.gauge()
    side = _SIDES.get(str(options.orientation), f"{options.orientation}-oriented")
    shape = f"under {_RTS[gauge.rts]}" if "rts" in gauge.options else f"with m = {options.m}"
    measure = _MEASURES.get(options.measure, f"the {options.measure} measure")
    yield f"We measured efficiency by data envelopment analysis, with {measure}, {side}, {shape}."
    roles = {"input": options.inputs, "intermediate product": options.intermediate}
    roles |= {"output": options.outputs, "undesirable output": options.bad}
    parts = [
        f"the {role}{'s are' if len(names) > 1 else ' is'} {_listed(names)}"
        for role, names in roles.items()
        if names
    ]
    yield f"T{'; '.join(parts)[1:]}."
    if options.fixed:
        yield f"We held {_listed(options.fixed)} fixed."
    if options.bad:
        disposal = getattr(gauge, "disposability", None)
        kind = f"{disposal}ly disposable" if disposal else "treated as in Tone (2003)"
        yield f"Undesirable outputs are {kind}."
    if isinstance(weights := options.weights, dict):
        yield f"The weights are {_listed([f'{v} for {k}' for k, v in weights.items()])}."
        if len(weights) < len(options.variables):
            yield "The other variables have no weight."
    elif options.measure == "additive":
        by = {"own": "the unit's own value", "unit": "1"}.get(str(weights))
        yield f"Each slack is divided by {by or 'the range of its variable (Cooper et al., 1999)'}."
    if options.by:
        yield f"Each {_listed(options.by)} has its own frontier."
    elif options.time:
        yield "One frontier pools all the periods."
    if options.super_efficiency:
        source = "Tone, 2002" if options.measure == "sbm" else "Andersen and Petersen, 1993"
        yield f"Efficient units are told apart by super-efficiency ({source})."


def _extras(study: Study) -> Iterator[str]:
    options = study.options
    index = "Malmquist index (Färe et al., 1994)"
    if options.luenberger:
        index = "Luenberger indicator (see Mahlberg and Sahoo, 2011)"
    said = {
        "intervals": "The scores' intervals come from the variance and bias of the scores on "
        "random halves of the units (see Kneip et al., 2015).",
        "scale": "Scale efficiency compares the scores under constant and variable returns.",
        "cost": f"For cost efficiency (Färe et al., 1985), {pairing(options, 'prices')}.",
        "revenue": f"For revenue efficiency (Färe et al., 1985), "
        f"{pairing(options, 'output_prices')}.",
        "change": f"Productivity change is the {index}, under constant returns, against "
        f"{_FRONTIERS.get(str(options.reference))}.",
        "change_intervals": "Its intervals come from its variance and bias on random halves of the "
        "units (see Kneip et al., 2015). Those of means are for the population, so they add the "
        "variance from sampling units.",
        "windows": f"The window analysis (Charnes, Clark et al., 1985) has windows of "
        f"{count(options.window or 0, 'period')}.",
        "gap": f"Technology gaps (O'Donnell et al., 2008) compare the frontier of each "
        f"{options.gap} with that of the whole sample.",
        "cross": "Cross-efficiency (Doyle and Green, 1994) is under constant returns, with "
        f"{getattr(study.found.get('cross'), 'goal', '')} weights.",
        "screen": "We screened for outliers with partial frontiers (Cazals et al., 2002).",
        "separability": "We tested separability (see Daraio et al., 2018) by comparing the "
        "frontiers of subsamples that are split by each regressor.",
        "stochastic": "As a check we fitted a Cobb-Douglas stochastic frontier with half-normal "
        "inefficiency (Aigner et al., 1977)"
        + ", as an output distance function" * (len(options.outputs) > 1)
        + ", with the undesirable outputs as inputs" * bool(options.bad)
        + ".",
    }
    return (text for name, text in said.items() if name in study.found)


def _sample(fit: dict[str, Any]) -> str:
    """Say which rows a score regression has."""
    counts = dict(fit["facts"][1])
    causes = {
        "Dropped (missing)": "with a missing regressor",
        "No comparable unit": "with no comparable unit",
    }
    lost = [f"{counts[key]} {cause}" for key, cause in causes.items() if counts[key] != "0"]
    text = (
        f"The regression of the {fit['response']} has {counts['Rows in regression']} observations"
    )
    return f"{text}, without {_listed(lost)}." if lost else f"{text}."


def _regressions(answers: Answers) -> Iterator[str]:
    options, record = answers.options, answers.inference.record
    terms = unquoted(str(options.environment))
    if answers.inference.staged:
        boot = record["bootstrap"]
        source = "Tobin, 1958" if boot["scheme"] == "censored" else "Simar and Wilson, 2007"
        source += f", algorithm {boot['algorithm']}" * (boot["algorithm"] == 2)
        stage = f"the {options.stage} regression ({source})"
    if answers.stage_leads:
        errors = "a jackknife over units, which estimates the frontier again each time"
        errors = "robust standard errors" if options.score else errors
        if options.method:
            errors = f"the {options.method} bootstrap, with {boot['nrep']} replicates"
        yield f"We explained the scores by {terms}, with {stage}, on {boot['rows']} observations."
        yield f"The intervals of its coefficients come from {errors}."
    if responses := [fit["response"] for fit in answers.fits]:
        logged = [f"the {'logarithm of the ' * ('Luenberger' not in r)}{r}" for r in responses]
        yield f"We regressed {_listed(logged)} on {terms}, by least squares."
        remeasured = any(dict(fit["facts"][0])["Half-samples"] != "0" for fit in answers.fits)
        if remeasured:
            yield "Each unit was scored against the others alone (Andersen and Petersen, 1993)."
        yield from map(_sample, answers.fits)
        yield "Standard errors come from a jackknife over units (MacKinnon et al., 2023)."
        if remeasured:
            yield str(record["frontier_error"])
    for name in options.lag:
        yield f"{name}_lag is the unit's {name} in the period before."
    if answers.effects:
        kinds = [f"{each.level(options.alpha)} {each.kind}" for _, each in answers.effects]
        levels = _listed(list(dict.fromkeys(kinds)))
        yield f"We report average effects in points, with {levels} intervals."
    if answers.cautions:
        yield "The test rejected separability, so the effects include shifts of the frontier."
    if answers.inference.staged and not answers.stage_leads:
        yield f"For comparison we also fitted {stage}."


@once
def frontier_methods(study: Study) -> str:
    """Describe the data, the frontier and all else but the regressions."""
    rest = [f"The scores are the file's column {study.options.score}."]
    return " ".join(
        [*_data(study), *(rest if study.options.score else [*_frontier(study), *_extras(study)])]
    )


def methods(frontier: str, answers: Answers | None, seed: int | None) -> tuple[str, list[str]]:
    """Return the paragraph, and the works that it cites."""
    record = answers.inference.record if answers else {}
    end = f"We used dea-models {record.get('package_version', __version__)}, with the seed {seed}."
    text = " ".join([frontier, *(_regressions(answers) if answers else []), end])
    cited = text.replace(" (2", ", 2")
    return text, [reference for key, reference in REFERENCES.items() if key in cited]
