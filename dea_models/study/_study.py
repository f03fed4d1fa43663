"""One study: a file's content and the options, run to results."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import wraps
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary

from ..base._advice import Advice
from ..base._checks import name_rows
from ..base._progress import Progress
from ..base._quoting import quoted
from ..base._warnings import capture_warnings
from ..formula._grammar import NAMESPACE
from ..frontier._identity import Identity, number_units, unit_columns
from ..frontier._model import FrontierModel
from ..frontier.panel import lag
from ..score_regression._notes import AS_GIVEN
from ..tables._panels import suggestions
from ..tables._record import Table
from ._checks import checked
from ._choices import readable
from ._inference import Inference, infer, stage_labels
from ._labels import relabelled
from ._limits import check_coefficients
from ._options import Options
from ._prices import crossings
from ._steps import Name, Step, plan

T = TypeVar("T")
_GIVEN_SCORES = (
    "These intervals take the scores as data. Scores from DEA share their frontier's error, so the "
    "intervals are often too narrow. If you have the inputs and outputs, use dea-models run, which "
    "allows for that error."
)


@dataclass(frozen=True)
class Study:
    """The results, with all that is needed to repeat them."""

    name: str
    content: bytes
    options: Options
    table: Table
    steps: dict[str, Step]  # Those that gave results.
    found: dict[str, Any]  # The results of each step.
    inference: Inference | None
    cautions: list[str]
    tables: dict[object, Any] = field(default_factory=dict)  # Those that have been built.

    @property
    def frontier(self) -> Any:
        """The results that hold the scores."""
        return self.found["scores"]

    @property
    def benchmarks(self) -> Any:
        """The results that hold the peers and the targets."""
        return self.found.get("ordinary") or self.frontier

    def stage_summary(self) -> Summary | None:
        """Tabulate the regression of Simar and Wilson's kind, if there is one."""
        options, results = self.options, self.found.get("results")
        if results is None:
            return None
        if self.inference is None:
            return results.summary(stage_labels(self.found["model"], options))
        if options.score:
            return self.inference.summary(options)
        labels = self.inference.labels
        return results.summary(None, labels, None, options.alpha, method=options.method)


def once(build: Callable[[Study], T]) -> Callable[[Study], T]:
    """Keep what a function makes of a study, for its files, report and page to share unchanged."""

    @wraps(build)
    def kept(study: Study) -> T:
        if build not in study.tables:
            with capture_warnings() as said:
                study.tables[build] = build(study)
            study.cautions.extend(text for text in said if text not in study.cautions)
        return study.tables[build]

    return kept


def nameless_rows(data: pd.DataFrame, options: Options) -> pd.Index:
    """Find the rows that cannot be put with a unit."""
    return data.index[data[options.id].isna()] if options.id else data.index[:0]


def _with_recognised_units(data: pd.DataFrame, options: Options) -> tuple[Options, list[str]]:
    """Name the units of a panel for every step and file, and say so."""
    if options.unit is not None:
        return options, []
    groups = np.zeros(len(data), np.intp)
    if options.by:
        groups = number_units(data[name] for name in options.by)
    columns = unit_columns(data, groups, [*options.variables, *options.intermediate])
    if len(columns) != 1:
        return options, []
    (name,) = columns
    return replace(options, id=name), Identity(recognised=name).notes()


def _prepared(data: pd.DataFrame, options: Options) -> pd.DataFrame:
    data = data.copy()
    for column in options.lag:
        data[f"{column}_lag"] = lag(data, column, unit=options.id, time=options.time)
    if len(nameless_rows(data, options)):
        rows = data.index.to_series().map("row {}".format)
        data[options.id] = data[options.id].astype(object).fillna(rows)
    return data


@dataclass
class _Runner:
    """Takes a study's steps in turn."""

    data: pd.DataFrame
    options: Options
    running: dict[str, object]
    steps: dict[str, Step] = field(default_factory=dict)
    found: dict[str, Any] = field(default_factory=dict)
    said: dict[str, list[str]] = field(default_factory=dict)
    failed: dict[str, ValueError] = field(default_factory=dict)

    def _call(self, name: str, step: Step) -> Any:
        owner = self.found.get(step.on)
        if step.formula is not None:
            given = {
                k: self.found[v] if isinstance(v, Name) else v for k, v in step.options.items()
            }
            owner = step.on.from_formula(step.formula, self.data, eval_env=NAMESPACE, **given)
            frontier = getattr(owner, "frontier", owner)
            if isinstance(frontier, FrontierModel):
                frontier._rename(self.options.inputs, self.options.outputs)
        if name == "results":
            self.found["model"] = owner
        method = getattr(owner, step.method)
        known = inspect.signature(method).parameters
        results = method(**step.keywords, **{k: v for k, v in self.running.items() if k in known})
        if not getattr(results, "converged", True):
            cause = results._failure()[0] if name == "results" else "Its fit did not converge."
            raise ValueError(cause.partition(" The parameters")[0])
        return results

    def take(self, name: str, step: Step) -> None:
        """Keep a step's results and warnings, or why it has none if the study can spare it."""
        if step.formula is None and step.on not in self.found:
            if step.spared:
                self.failed[name] = ValueError(f"It rests on the {self.options.stage} regression.")
            return
        try:
            with capture_warnings() as self.said[name]:
                results = self._call(name, step)
        except ValueError as error:
            if not step.spared:
                raise
            self.failed[name], self.said[name] = error, []
            return
        if step.explains:
            self.said[name] = [relabelled(t, results.model.data.design) for t in self.said[name]]
        self.steps[name], self.found[name] = step, results

    def cautions(self, steps: dict[str, Step]) -> list[str]:
        """List the warnings, but for those of a regression that is there only to be compared."""
        found, first = list[str](), self.said.get("explained", [])
        leads = "results" in self.found and (self.options.stage_leads or "explained" in self.failed)
        for name, step in steps.items():
            said = self.said.get(name, [])
            if name in self.failed:
                cause, told = self.failed[name].args[0], "There is no {}: {}"
                if name == "results" and "has no estimate" in cause:
                    cause = "it has no estimate on these scores. The score regression is reported."
                found.append(Advice(told, step.spared, cause))
            elif name == "stochastic" or step.explains not in ("", "efficiency"):
                known = first + found
                found += [Advice("Of the {}: {}", step.spared, t) for t in said if t not in known]
            elif name not in (["explained"] if leads else ["results", "boot"]):
                found += [text for text in said if not (self.options.score and text is AS_GIVEN)]
        return found


def _with_remedy(error: ValueError, data: pd.DataFrame, options: Options) -> ValueError:
    """Add to the library's refusal what only a study's user can do about it."""
    if options.sheet == "all" and options.time == "sheet" and "numbers or dates" in str(error):
        return ValueError(Advice("{} Name each sheet with its year, as in 2019.", *error.args))
    for name in filter(None, [*options.variables, *options.intermediate, options.score]):
        faulty = data[name].dtype.kind in "iuf" and (data[name] <= 0).any()
        if faulty and repr(name) in str(error) and " row" in str(error):
            condition = f"{name if quoted(name) == name else f'`{name}`'} > 0"
            where = f"({options.where}) and {condition}" if options.where else condition
            return ValueError(
                Advice("{} To leave them out, set {where}.", *error.args, where=where)
            )
    return error


def _doubts(table: Table, options: Options, found: dict[str, Any]) -> list[str]:
    """List what the study has to add to the warnings of its steps."""
    unstable = options.score and options.second_stage == "truncated" and "boot" in found
    said = {
        _GIVEN_SCORES: options.score,
        "{second_stage:log-truncated} is usually more stable on such scores.": (
            unstable and found["boot"].n_failed
        ),
        "{!r} is empty in {}. Each such row counts as a unit.": len(
            nameless := nameless_rows(table.frame, options)
        ),
        "The productivity index is of the ordinary scores, so it does not follow the "
        "super-efficiency scores. Leave out {ordinary_index} for one that does.": (
            options.malmquist and options.super_efficiency and options.ordinary_index
        ),
        "Only ordinary radial scores have intervals, so {score_intervals} gives those of the "
        "productivity index alone.": options.score_intervals and "intervals" not in found,
    }
    return [Advice(text, options.id, name_rows(nameless)) for text, holds in said.items() if holds]


def run_study(
    name: str, content: bytes, options: Options, progress: Progress, n_jobs: int | None = None
) -> Study:
    """Read, check and fit. Errors name rows by their numbers in the file."""
    table, inference = options.read(content), None
    try:
        options = checked(options, table)
    except ValueError as error:
        if "has no column" in str(error) and (hints := suggestions(table)):
            raise ValueError(Advice("{} {}", error.args[0], hints[0])) from None
        raise
    options, recognised = _with_recognised_units(table.frame, options)
    with capture_warnings() as messages:
        data = _prepared(table.frame, options)
        check_coefficients(options, data)
        runner = _Runner(data, options, {"n_jobs": n_jobs, "progress": progress})
        try:
            for each in (steps := plan(options, data)).items():
                runner.take(*each)
        except ValueError as error:
            raise _with_remedy(error, data, options) from None
        found = runner.found
        if options.environment and not options.estimates_only:
            if not found.keys() & {"explained", "results"}:
                asked = "results" if options.stage_leads else "explained"
                raise runner.failed[asked]
            inference = infer(found, runner.steps, options, len(data))
    said = [*table.doubts, *suggestions(table), *crossings(options), *runner.cautions(steps)]
    said += [*recognised, *messages, *_doubts(table, options, found)]
    cautions = list({readable(text): text for text in said}.values())
    return Study(name, content, options, table, runner.steps, found, inference, cautions)
