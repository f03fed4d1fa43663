"""The sections that follow from a study's stored regressions, with no need of its data."""

from ..study._inference import Inference
from ..study._names import effects_figure
from ..two_stage._stages import STAGES
from ._answers import OURS, WHY_COEFFICIENTS_DIFFER, WHY_METHODS_DIFFER, Answers
from ._blocks import Block, Heading, Rows, Sections
from ._figures import effects_plot, histograms, picture
from ._methods import methods

REGRESSION, COMPARISON = "What explains efficiency", "Other methods"
DRAWS, METHODS = "Bootstrap draws", "Methods"
DRAWS_KEY = (
    "These are the published Simar-Wilson bootstrap's draws, which often understate the "
    "uncertainty. The weight is the coefficient times its variable's mean, divided by sigma. The "
    "columns from 5% to 95% are the values below which that share of the draws lie."
)


def effects_title(method: str, response: str) -> str:
    """Title a table of effects."""
    return (
        f"Average effects on {'the ' * ('efficiency' not in response)}{response}, by the {method}"
    )


def regression_sections(answers: Answers) -> Sections:
    """Show each answer in words, in a table and in a plot. Then show the other methods."""
    options, inference = answers.options, answers.inference
    stage = inference.summary(options) if inference.staged else None
    effects = {each.response: (method, each) for method, each in answers.effects}
    sign = f"Here a positive coefficient means {STAGES[options.stage].sign} efficient."
    coefficients: dict[str, list[Block]] = {}
    if answers.stage_leads:
        coefficients["efficiency"] = [
            WHY_COEFFICIENTS_DIFFER * ("efficiency" in effects),
            sign,
            stage,
        ]
    coefficients |= {fit["response"]: [answers.summary(fit)] for fit in answers.fits}
    blocks: list[Block] = []
    for response, rest in coefficients.items():
        if response != "efficiency":
            blocks.append(Heading(f"What explains the {response}"))
        if response in effects:
            method, each = effects[response]
            title, plot = effects_title(method, response), effects_plot(each, options.alpha)
            blocks += [
                each.sentences(options.alpha),
                Rows(each.shown(options.alpha), "effects.csv", title),
            ]
            blocks.append(picture(effects_figure(response), title, plot))
        else:
            blocks += answers.cautions
        blocks += rest
    others: list[Block] = []
    if (comparison := answers.comparison()) is not None:
        why = (
            f"The {options.stage} regression is reported because it, or its bootstrap, was asked "
            f"for. The {OURS} assumes less, and finds real effects more often."
        )
        others = [why if answers.stage_leads else WHY_METHODS_DIFFER, comparison]
    if stage is not None and not answers.stage_leads:
        heading = Heading(f"The coefficients of the {options.stage} regression")
        others += [heading, WHY_COEFFICIENTS_DIFFER * (comparison is not None), sign, stage]
    return {REGRESSION: blocks} | ({COMPARISON: others} if others else {})


def draws_blocks(inference: Inference) -> list[Block]:
    """Show the sign table and the histograms."""
    plot = picture(
        "histograms", "Histograms of the bootstrap draws", histograms(inference.labelled)
    )
    return [Rows(inference.sign_table(), "analysis.csv"), DRAWS_KEY, plot]


def methods_blocks(frontier: str, answers: Answers | None, seed: int | None) -> list[Block]:
    """Show the paragraph on the methods, and its references."""
    text, references = methods(frontier, answers, seed)
    return [text, *([Heading("References"), *references] if references else [])]
