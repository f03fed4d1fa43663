"""A regression's inference as a study stores it, which needs no data to be shown again."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, cast

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary

from ..base._advice import Advice
from ..base._quoting import unquoted
from ..base._typing import Floats, Ints
from ..base._warnings import capture_warnings, warn
from ..base.exceptions import BootstrapWarning, InferenceWarning
from ..display._summary import facts_table, make_summary
from ..resampling._methods import IntervalMethod
from ..resampling.results import BootstrapResults
from ..score_regression._notes import AS_GIVEN
from ..score_regression.comparison import PUBLISHED
from ..score_regression.efficiency_effects import efficiency_effects
from ..two_stage._stages import STAGES
from ..two_stage._tables import RobustEstimates, published_tables
from ._choices import readable
from ._effects import Effects, stored, with_level
from ._labels import coefficient_labels, relabelled
from ._options import Options
from ._steps import Step

# A study stores this sentence, so that its methods stay those of its own numbers.
_FRONTIER_ERROR = (
    "They also include the frontier's variance and squared bias, as estimated from random halves "
    "of the units (see Kneip et al., 2015)."
)


def rebuild(facts: Mapping[str, Any], numbers: Ints, draws: Floats) -> BootstrapResults:
    """Rebuild the bootstrap from the draws of the replicates that succeeded."""
    every = np.full((facts["nrep"], len(facts["names"])), np.nan)
    every[numbers] = draws
    arrays: dict[str, Any] = {
        name: np.array(facts[name], dtype=float) for name in ("acceleration", "importance")
    }
    texts = {name: facts[name] for name in ("names", "scheme", "failures", "yname", "notes")}
    with capture_warnings(BootstrapWarning):  # Its summary counts the failures.
        return BootstrapResults(
            np.array(facts["estimates"], dtype=float), every, is_pandas=True, **arrays, **texts
        )


@dataclass(frozen=True)
class Inference:
    """The part of study.json that describes the regressions, and any bootstrap's draws."""

    record: dict[str, Any]
    numbers: Ints = field(
        default_factory=lambda: np.empty(0, int)
    )  # The replicates that succeeded.
    draws: Floats = field(default_factory=lambda: np.empty((0, 0)))

    @property
    def staged(self) -> bool:
        """Whether there is a regression of Simar and Wilson's kind, which the rest describes."""
        return "bootstrap" in self.record

    @cached_property
    def boot(self) -> BootstrapResults:
        """The bootstrap, under the names that the files use."""
        return rebuild(self.record["bootstrap"], self.numbers, self.draws)

    @property
    def labels(self) -> list[str]:
        """The names for people."""
        return [str(label) for label in self.record["bootstrap"]["labels"]]

    @cached_property
    def labelled(self) -> BootstrapResults:
        """The bootstrap, under those names."""
        return rebuild(self.record["bootstrap"] | {"names": self.labels}, self.numbers, self.draws)

    @property
    def robust(self) -> RobustEstimates | None:
        """The robust inference, if the study has it."""
        if "robust" not in self.record:
            return None
        facts = self.record["robust"]
        params = np.array(self.record["bootstrap"]["estimates"], float)
        errors = np.array(facts["errors"], dtype=float).reshape(len(params))
        return RobustEstimates(params, errors, float(facts["df"]), list(map(str, facts["notes"])))

    def summary(self, options: Options) -> Summary:
        """Tabulate the inference that the options name."""
        boot, robust = self.boot, None if options.method else self.robust
        kind = "simar-wilson" if robust is None else "robust"
        left = [("Dep. Variable", boot._yname), ("Covariance Type", kind)]
        right = [("Replicates", boot.nrep), ("Failed replicates", boot.n_failed)]
        if robust is None:
            tables, notes = published_tables(boot, self.labels, options.alpha, options.interval)
        else:
            tables, notes = robust.tables(self.labels, options.alpha, boot)
        title = "Regression of scores" if options.score else "Two-stage DEA"
        return make_summary([facts_table(title, left, right), *tables], notes)

    def params(self, options: Options) -> pd.DataFrame:
        """Return the table of params.csv."""
        boot, robust = self.boot, None if options.method else self.robust
        if robust is None:
            with capture_warnings(BootstrapWarning):  # The summary has these cautions.
                bounds = boot.conf_int(options.alpha, cast(IntervalMethod, options.interval))
            inference = boot.bse, boot.pvalues, *bounds.to_numpy().T
        else:
            inference = robust.errors, robust.pvalues, *robust.bounds(options.alpha).T
        names = ["estimate", "std_err", "p_value", "lower", "upper"]
        table = pd.DataFrame(np.column_stack([boot.params, *inference]), boot.params.index, names)
        return with_level(table.reset_index(names="name"), options.alpha)

    def sign_table(self) -> pd.DataFrame:
        """Return the sign table, with headings for people."""
        headings = {"boot_mean": "mean", "boot_std": "std err", "p_negative": "share below 0"}
        quantiles = {"ic5m": "5%", "ic10m": "10%", "ic10p": "90%", "ic5p": "95%"}
        table = self.labelled.sign_table()[["estimate", "weight", *headings, *quantiles]]
        return table.rename(columns=headings | quantiles)


def _given_scores(results: Any, options: Options) -> tuple[RobustEstimates, list[str]]:
    """Return the sandwich inference on a column of scores, and the notes of its regression."""
    sign = f"A positive coefficient means {STAGES[options.stage].sign} efficient."
    counts = (
        f"Rows at a limit: {results.n_left + results.n_right}. Rows with a missing value: "
        f"{results.n_missing}."
    )
    notes = [results.cov_kwds["description"], "They take the scores as data, free of error."]
    robust = RobustEstimates(
        results.params.to_numpy(), results.bse.to_numpy(), results._df_inference, notes
    )
    return robust, [sign, *filter(None, [results._response.note]), counts]


def stage_labels(model: Any, options: Options) -> list[str]:
    """Name the parameters of the regression of Simar and Wilson's kind, as a reader would."""
    design = model.data.design if options.score else model._sample.design
    return [*coefficient_labels(design), "sigma"]


def _stage(found: Mapping[str, Any], options: Options, nrows: int) -> tuple[dict[str, Any], Any]:
    """Record a two-stage fit, or a regression of given scores. Also return its bootstrap."""
    results, rows = found["results"], f"on {found['results'].nobs} of {nrows} rows"
    if options.score:
        fitted, (robust, notes) = found["boot"], _given_scores(results, options)
        notes.append(f"Second stage: {options.stage}, {rows}.")
    else:
        fitted, robust, notes = results.boot, results._robust, results._notes()
        notes.append(
            f"Returns to scale: {str(options.rts).upper()}. Second stage: {options.stage}, "
            f"algorithm {results.algorithm}, {rows}."
        )
    record: dict[str, Any] = {}
    record["bootstrap"] = {
        "names": [unquoted(name) for name in results.model.exog_names],
        "labels": stage_labels(found["model"], options),
        "estimates": fitted.params.tolist(),
        "acceleration": fitted._acceleration.tolist(),
        "importance": fitted.sign_table()["weight"].tolist(),
        "nrep": fitted.nrep,
        "scheme": fitted.scheme,
        "failures": fitted.failures,
        "yname": unquoted(results.model.endog_names),
        "notes": [readable(note) for note in notes],
        "rows": int(results.nobs),
        "algorithm": getattr(results, "algorithm", None),
    }
    if robust is not None:
        record["robust"] = {"errors": stored(robust.errors), "df": robust.df, "notes": robust.notes}
    return record, fitted


def _effects(results: Any, compute: Callable[[], Any], alpha: float, of: str) -> dict[str, Any]:
    try:
        with capture_warnings() as said:
            found = {"effects": Effects.of(results, compute(), alpha, of).record()}
    except ValueError as error:
        found, said = {}, [f"There are none. {error}"]
    for doubt in said:
        warn(Advice("Of the effects on the {}: {}", of, doubt), InferenceWarning)
    return found


def _explained(results: Any, response: str, options: Options) -> dict[str, Any]:
    """Record a score regression."""
    # A unit with no comparable unit is left out here, so the count may not be the frontier's.
    facts = (dict(side) for side in results._facts(None))
    notes = [note for note in results._notes() if not (options.score and note is AS_GIVEN)]
    names = {"No. Units": "Units in regression"}
    record = {
        "response": response,
        "names": [unquoted(name) for name in results.model.exog_names],
        "labels": coefficient_labels(results.model.data.design),
        "estimates": results.params.tolist(),
        "errors": stored(results.bse),
        "df": int(results.df_resid_inference),
        "facts": [[[names.get(k, k), str(v)] for k, v in side.items()] for side in facts],
        "notes": [readable(relabelled(note, results.model.data.design)) for note in notes],
    }
    if not results.df_model:
        return record
    return record | _effects(results, results.get_margeff, options.alpha, response)


def compared(found: Mapping[str, Any], options: Options) -> list[str]:
    """Name the study's other fits that the comparison of methods takes in."""
    names = ["stochastic"] if options.score else ["results", "stochastic"]
    return [name for name in names if name in found]


def _comparison(comparison: Any) -> dict[str, Any]:
    tables = {
        "effects": comparison.effects,
        "errors": comparison.bse,
        "pvalues": comparison.pvalues,
    }
    own = comparison._found[comparison.nobs.index[0]]
    return {
        "methods": list(comparison.nobs.index),
        "rows": comparison.nobs.tolist(),
        "notes": [readable(note) for note in comparison.notes if note not in own._notes],
        **{key: stored(table.loc[own._names].to_numpy(float)) for key, table in tables.items()},
    }


def separability_record(test: Any) -> dict[str, Any]:
    """Record the columns of separability.csv from which the verdict follows at any level."""
    table = test.to_frame()
    return {
        "name": [unquoted(name) for name in table.index],
        "statistic": stored(table["statistic"]),
        "pvalue_adjusted": stored(table["pvalue_adjusted"]),
    }


def rejection(record: Mapping[str, Any], alpha: float) -> str:
    """Say that separability is rejected, or nothing if it is not."""
    table = pd.DataFrame(record).astype({"statistic": float, "pvalue_adjusted": float})
    blamed = table[table["pvalue_adjusted"] <= alpha].sort_values("statistic", ascending=False)
    if blamed.empty:
        return ""
    return (
        f"Separability is rejected (p = {blamed['pvalue_adjusted'].min():.3f}): the frontier "
        f"itself appears to move with {blamed['name'].iloc[0]}. The regression mixes that shift "
        "with inefficiency, so do not read it as effects on efficiency. Give that column its own "
        "frontiers, or make it an input or an output."
    )


def infer(
    found: Mapping[str, Any], steps: Mapping[str, Step], options: Options, nrows: int
) -> Inference:
    """Record every regression."""
    record: dict[str, Any] = {}
    fits = [_explained(found[k], s.explains, options) for k, s in steps.items() if s.explains]
    computed = {}
    if "separability" in found:
        record["separability"] = separability_record(found["separability"])
    if fits:
        record["explained"] = fits
        record["frontier_error"] = _FRONTIER_ERROR
    if "explained" in found and "effects" in fits[0]:
        others = [found[name] for name in compared(found, options)]
        try:
            with capture_warnings():  # Its notes repeat the warnings of the other methods.
                comparison = found["explained"].compare(*others, rng=options.seed)
        except ValueError as error:
            warn(f"There is no comparison of methods. {error}", InferenceWarning)
        else:
            computed, record["comparison"] = comparison._found, _comparison(comparison)
    if "results" not in found:
        return Inference(record)
    (stage, fitted), results = _stage(found, options, nrows), found["results"]
    if stage["bootstrap"]["labels"] != ["Intercept", "sigma"]:
        stage |= _effects(
            results,
            lambda: computed.get(PUBLISHED) or efficiency_effects(results),
            options.alpha,
            "efficiency",
        )
    return Inference(record | stage, fitted.draws.index.to_numpy(), fitted.draws.to_numpy())
