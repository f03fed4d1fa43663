"""A study as a Python program."""

from ..formula._grammar import NAMESPACE
from ..study._choices import EXTRAS
from ..study._inference import compared
from ..study._options import READING, Options
from ..study._steps import Name, Step
from ..study._study import Study, nameless_rows


def _call(function: str, *values: object, **keywords: object) -> str:
    """Write a call, leaving out the keywords that are not set."""
    parts = [value if isinstance(value, Name) else repr(value) for value in values]
    given = {name: value for name, value in keywords.items() if value not in (None, [])}
    parts += [f"{k}={v if isinstance(v, Name) else repr(v)}" for k, v in given.items()]
    if len(", ".join(parts)) < 70:
        return f"{function}({', '.join(parts)})"
    return "".join([f"{function}(\n", *(f"    {part},\n" for part in parts), ")"])


def level_calls(options: Options, effects: bool) -> list[str]:
    """Write the lines that print the regression of Simar and Wilson's kind."""
    owner = "boot" if options.score and options.method else "results"
    lines = [f"print({_call(f'{owner}.summary', alpha=options.alpha, method=options.method)})"]
    return lines + [f"print(dm.efficiency_effects(results).summary({options.alpha!r}))"] * effects


def _regressions(study: Study) -> list[str]:
    if study.inference is None:
        return [f"print({'results' if 'results' in study.found else 'scores'}.summary())"]
    lines, record = [], study.inference.record
    for name in (name for name, step in study.steps.items() if step.explains):
        lines.append(f"print({name}.summary(alpha={study.options.alpha!r}))")
        if study.found[name].df_model:
            lines.append(f"print({name}.get_margeff().summary(alpha={study.options.alpha!r}))")
    if "comparison" in record:
        others = map(Name, compared(study.found, study.options))
        lines.append(f"print({_call('explained.compare', *others, rng=study.options.seed)})")
    return lines + level_calls(study.options, "effects" in record) * study.inference.staged


def _reading(study: Study) -> list[str]:
    options, data = study.options, Name("data")
    reading = {name: getattr(options, name) for name in READING}
    reading["text"] = [*options.text, *study.table.faults, *study.table.as_typed]
    reading |= {
        "keep_rows": options.keep_rows or None,
        "wide": options.wide or None,
    }
    lines = [_call("data = dm.read_table", study.name, **reading)]
    for name in options.lag:
        call = _call("dm.lag", data, name, unit=options.id, time=options.time)
        lines.append(f"data[{name + '_lag'!r}] = {call}")
    if len(nameless_rows(study.table.frame, options)):
        column = f"data[{options.id!r}]"
        lines.append('rows = data.index.to_series().map("row {}".format)')
        lines.append(f"{column} = {column}.astype(object).fillna(rows)")
    return lines


def _step(name: str, step: Step) -> list[str]:
    if step.formula is None:
        return [_call(f"{name} = {step.on}.{step.method}", **step.keywords)]
    model = "model" if name == "results" else f"{name}_model"
    maker = f"{model} = dm.{step.on.__name__}.from_formula"
    made = _call(maker, step.formula, Name("data"), **step.options)
    return [made, _call(f"{name} = {model}.{step.method}", **step.keywords)]


def _tables(study: Study) -> list[str]:
    """Write the lines that give the tables of the units."""
    owner, alpha = "ordinary" if "ordinary" in study.steps else "scores", study.options.alpha
    shown = {extra.step: extra.shown for extra in EXTRAS.values()}
    shown["change_intervals"] = "change_intervals.means(alpha={alpha})"
    return [
        "efficiency, rank = scores.efficiency, scores.rank",
        f"peers, targets = {owner}.peer_table(), {owner}.targets",
        *(f"print({shown[name]})".format(alpha=alpha) for name in study.steps if name in shown),
    ]


def python_code(study: Study) -> str:
    """Write the program that gives the same numbers."""
    options, lines = study.options, ["import dea_models as dm"]
    functions = [name for name in NAMESPACE if f"{name}(" in (options.environment or "")]
    if functions or "stochastic" in study.steps:
        lines.append("import numpy as np")
    lines += [f"from numpy import {', '.join(functions)}"] * bool(functions)
    lines += ["", *_reading(study)]
    for name, step in study.steps.items():
        lines += _step(name, step)
    lines += _regressions(study)
    return "\n".join([*lines, *([] if options.score else _tables(study))]) + "\n"
