"""One column of a table, read from any kind of results. No other file looks inside results."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from statsmodels.discrete.discrete_margins import DiscreteMargins

from ..base._checks import count
from ..base._quoting import unquoted, without_quotes
from ..limited.results import LimitedResults
from ..regression._results import FittedResults
from ..regression.effects import MarginalEffects
from ..resampling.results import BootstrapResults
from ..score_regression.decomposition import DecompositionPart
from ..score_regression.events.results import EventStudyResults
from ..score_regression.results import ScoreRegressionResults
from ..single_index.results import SingleIndexResults
from ..stochastic._frontier_results import FrontierResults
from ..subregression.results import SubRegressionResults
from ..two_stage.results import TwoStageResults

INTERCEPT = "Intercept"
AVERAGE_EFFECT = "Average effect"
_UNNAMED_CLUSTERS = "groups"  # Results of cov_kwds={"groups": ...} do not keep the column's name.
_ESTIMATORS = {
    "ScoreRegression": "Score regression",
    "TobitModel": "Tobit",
    "LogTobitModel": "Log Tobit",
    "DoubleCensoredModel": "Two-limit Tobit",
    "RandomEffectsTobit": "Panel Tobit",
    "StochasticFrontier": "Stochastic frontier",
    "SingleIndexM": "Single index",
    "ConstrainedSubRegression": "Sub-regression",
}
_STANDARD_ERRORS = {
    "nonrobust": "conventional",
    "cluster": "clustered",
    **{f"HC{j}": f"robust to heteroskedasticity (HC{j})" for j in range(4)},
    "HAC": "robust to heteroskedasticity and autocorrelation",
}
_JACKKNIFE = "from a jackknife"
_SIMAR_WILSON = "from the bootstrap of Simar and Wilson"
_SECOND_STAGE_ERRORS = {
    "robust": "from a jackknife of both stages",
    "simar-wilson": _SIMAR_WILSON,
    "bootstrap": _SIMAR_WILSON,
}
# Bootstraps and marginal effects keep these facts in their notes alone.
_LOG_DISTANCE = re.compile("The response is (.+), so a positive coefficient means less", re.S)
_WHOLE_CLUSTERS = re.compile(r"Whole clusters \((\d+)\) are resampled")
_TWO_GROUPINGS = re.compile("The clusters of each grouping are resampled")


class Estimate(NamedTuple):
    """A coefficient, with the results' own standard error and p-value."""

    value: float
    se: float
    pvalue: float

    @property
    def has_standard_error(self) -> bool:
        """Whether there is one to show. That of a coefficient which is held fixed is 0."""
        return 0 < self.se < np.inf


@dataclass(frozen=True, kw_only=True)
class Column:
    """What a table says of one regression. None or NaN stands for what the results do not say."""

    estimates: dict[str, Estimate]
    response: str
    estimator: str
    standard_errors: str  # It completes "Standard errors are ...".
    converged: bool = True
    positive_means: str | None = None  # It completes "A positive coefficient means ...".
    remarks: tuple[str, ...] = ()  # Each is followed by the columns, as in "... in (1) and (2)".
    absorbed: tuple[str, ...] | None = None
    clustered_by: str | None = None  # Empty if the errors are not clustered.
    n_clusters: tuple[int, ...] = ()
    nobs: int | None = None
    rsquared: float = np.nan
    rsquared_within: float = np.nan
    llf: float = np.nan


def period_name(period: object) -> str:
    """Name the row of an event study's period."""
    return f"Period {period}"


def read_column(results: Any) -> Column:
    """Read results of ours, or of statsmodels."""
    unwrapped = getattr(results, "_results", results)
    if isinstance(results, TwoStageResults):
        return _two_stage(results)
    if isinstance(results, BootstrapResults):
        return _bootstrap(results)
    if isinstance(results, MarginalEffects):
        return _marginal_effects(results)
    if isinstance(results, DiscreteMargins):
        return _statsmodels_effects(results)
    if isinstance(unwrapped, EventStudyResults):
        return _event_study(unwrapped)
    if isinstance(unwrapped, ScoreRegressionResults | DecompositionPart):
        return _score_regression(unwrapped)
    if isinstance(unwrapped, FittedResults):
        return _our_fit(unwrapped)
    _check_is_a_fit(unwrapped)
    return _statsmodels_fit(unwrapped)


def _check_is_a_fit(results: Any) -> None:
    """Refuse anything but a statsmodels fit whose inference is at hand."""
    model = getattr(results, "model", None)
    if not (hasattr(results, "params") and hasattr(model, "endog_names")):
        raise ValueError(
            f"A {type(results).__name__} is not the results of a regression. Pass what a "
            "regression's fit() returns. Of a decomposition, pass total, efficiency or frontier."
        )
    try:
        _ = results.bse, results.pvalues, results.nobs, getattr(results, "rsquared", None)
    except (AttributeError, TypeError) as error:
        raise ValueError(
            f"This {type(model).__name__} fit cannot give its standard errors and p-values. If its "
            "data were removed, call summary() before remove_data(), so that they are kept."
        ) from error


def _estimates(
    names: Sequence[object], values: ArrayLike, errors: ArrayLike, pvalues: ArrayLike
) -> dict[str, Estimate]:
    if np.ndim(values) != 1:
        raise ValueError("These results have several equations, and a column holds only one.")
    keys = [str(name) for name in names]
    if len(set(keys)) < len(keys):
        raise ValueError("Two coefficients of one regression have the same name. Rename a column.")
    if INTERCEPT not in keys:
        keys = [INTERCEPT if key == "const" else key for key in keys]
    rows = np.column_stack([values, errors, pvalues]).tolist()
    return {key: Estimate(*row) for key, row in zip(keys, rows, strict=True)}


def _counts(n_clusters: Any) -> tuple[int, ...]:
    """Read the number of clusters, or both numbers of two clusterings."""
    if n_clusters is None:
        return ()
    return tuple(int(number) for number in np.atleast_1d(n_clusters))


def _search(pattern: re.Pattern[str], notes: Sequence[str]) -> re.Match[str] | None:
    return next(filter(None, map(pattern.match, notes)), None)


def _on_its_own_scale(column: Column, notes: Sequence[str]) -> Column:
    """Name what a log Tobit explains. It is not the score given, and may have the other sign."""
    found = _search(_LOG_DISTANCE, notes)
    if found is None:
        return column
    return replace(column, response=found[1], positive_means="lower efficiency")


def _has_converged(results: Any) -> bool:
    optimizer = getattr(results, "mle_retvals", None) or {}
    return bool(getattr(results, "converged", True) and optimizer.get("converged", True))


def _error_kind(cov_type: str) -> str:
    spelt = cov_type.upper() if cov_type.lower().startswith(("hc", "hac")) else cov_type
    return _STANDARD_ERRORS.get(spelt, f"of the type '{cov_type}'")


def _fit(results: Any, names: Sequence[object]) -> Column:
    """Read what all fits have in common, under statsmodels' names."""
    model_name = type(results.model).__name__
    cov_type = getattr(results, "cov_type", "nonrobust")
    is_clustered = cov_type == "cluster"
    has_likelihood = hasattr(results, "mle_retvals") and not isinstance(
        results, SingleIndexResults | SubRegressionResults
    )
    return Column(
        estimates=_estimates(names, results.params, results.bse, results.pvalues),
        response=str(results.model.endog_names),
        estimator=_ESTIMATORS.get(model_name, model_name),
        standard_errors=_error_kind(cov_type),
        converged=_has_converged(results),
        absorbed=tuple(getattr(results, "absorbed", ())),
        clustered_by=_UNNAMED_CLUSTERS if is_clustered else "",
        n_clusters=_counts(getattr(results, "n_groups", None)) if is_clustered else (),
        nobs=int(results.nobs),
        rsquared=float(getattr(results, "rsquared", np.nan)),
        rsquared_within=float(getattr(results, "rsquared_within", np.nan)),
        llf=float(results.llf) if has_likelihood else np.nan,
    )


def _statsmodels_fit(results: Any) -> Column:
    model = results.model
    column = _fit(results, model.data.param_names)
    name = column.estimator
    if column.clustered_by and "groups" in results.cov_kwds:
        groups = pd.DataFrame(np.asarray(results.cov_kwds["groups"]))
        column = replace(column, n_clusters=_counts(groups.nunique()))
    if np.isfinite(column.rsquared) and getattr(results, "k_constant", 1) == 0:
        column = replace(column, remarks=("R² is uncentred, for lack of a constant,",))
    if name.endswith("GEE") and results.cov_type != "naive":  # Its robust errors are clustered.
        column = replace(column, standard_errors="clustered", clustered_by=_UNNAMED_CLUSTERS)
        return replace(column, n_clusters=_counts(model.num_group))
    if name in ("QuantReg", "RLM"):  # Their cov_type is "nonrobust", whatever they computed.
        return replace(column, standard_errors=f"those of statsmodels' {name}")
    if name == "MixedLM":  # Its other params are ratios of variances, under the variances' names.
        return replace(column, estimates=dict(list(column.estimates.items())[: model.k_fe]))
    return column


def _our_fit(results: Any) -> Column:
    """Read a likelihood's fit, a single index or sub-regressions."""
    model = results.model
    column = _fit(results, results._parameter_names)
    if isinstance(results, SingleIndexResults):
        return _single_index(column, model)
    if isinstance(results, FrontierResults):
        return _stochastic_frontier(column, model)
    if isinstance(results, SubRegressionResults) and results.method == "marginal":
        remark = "Redundant covariates are set to 0, and the others include their effects,"
        return replace(column, remarks=(remark,))
    if isinstance(results, LimitedResults):
        if results._response.limits.truncated:
            column = replace(column, estimator="Truncated")
        return _on_its_own_scale(column, [results._response.note or ""])
    return column


def _single_index(column: Column, model: Any) -> Column:
    remarks = list(column.remarks)
    if model.normalize is not None:
        remarks.append(f"Coefficients are relative to that of {model.normalize}")
    for option in ("exposure", "offset"):
        if option in (model._row_sources or {}):
            remarks.append(f"The mean has an {option}")
    return replace(column, remarks=tuple(remarks))


def _stochastic_frontier(column: Column, model: Any) -> Column:
    unit_column, _ = model._unit_and_time_columns
    if column.clustered_by and unit_column and column.n_clusters == (model._n_units,):
        column = replace(column, clustered_by=unit_column)
    if model.panel is not None:
        column = replace(column, estimator=f"{column.estimator}, {model.panel}")
    if model.panel == "fixed":
        remark = "The log-likelihood is that of deviations from the units' means"
        column = replace(column, absorbed=(unit_column or "unit",), remarks=(remark,))
    if any(name.startswith(("ln_sigma_u:", "mean_u:")) for name in column.estimates):
        remark = "A positive coefficient of ln_sigma_u or mean_u means lower efficiency"
        column = replace(column, remarks=(*column.remarks, remark))
    return column


def _score_regression(results: Any) -> Column:
    """Read a score regression, a part of its coefficients, or what an event study shares."""
    description = results._description
    column = _with_panel_facts(_fit(results, results._parameter_names), results)
    errors = _JACKKNIFE
    if description.remeasured:
        errors += " plus the frontier's sampling error"
    column = replace(column, standard_errors=errors)
    if isinstance(results, DecompositionPart):
        return _decomposition_part(column, results)
    if description.name == "efficiency":
        return replace(column, positive_means="higher efficiency")
    return column


def _decomposition_part(column: Column, results: DecompositionPart) -> Column:
    if results._title.endswith("Frontier"):
        return replace(
            column,
            estimator="Frontier part",
            positive_means="a more productive frontier",
        )
    return replace(
        column,
        estimator="Efficiency part",
        positive_means="a unit nearer to its own environment's frontier",
    )


def _with_panel_facts(column: Column, results: Any) -> Column:
    """Add the clusters, the weights and the singletons of a model that explains scores."""
    model = results.model
    clustered_by = results.clustered_by
    if clustered_by == "the labels given":
        clustered_by = _UNNAMED_CLUSTERS
    if clustered_by == "row":
        column = replace(column, clustered_by="", n_clusters=())
    else:
        column = replace(column, clustered_by=clustered_by, n_clusters=_counts(results.n_clusters))

    remarks = list(column.remarks)
    if model._weights_name is not None:
        remarks.append(f"Rows are weighted ({without_quotes(model._weights_name)})")
    if model._absorption.n_singletons:
        singletons = count(model._absorption.n_singletons, "singleton row")
        remarks.append(f"The fixed effects leave out {singletons}")
    if results._parameter_df is not None:
        remarks.append("Tests that rest on few treated clusters have fewer degrees of freedom")
    return replace(column, remarks=tuple(remarks))


def _event_study(results: EventStudyResults) -> Column:
    """Read the average effect, and then each period's."""
    column = _score_regression(results)
    periods = [period_name(period) for period in results.periods]
    average = Estimate(results.att, results.att_se, results.att_pvalue)
    by_period = _estimates(periods, results.params, results.bse, results.pvalues)
    remarks = ["Periods are counted from the start of treatment", *column.remarks]
    if results.controls:
        remarks.append(f"The controls are {unquoted(', '.join(results.controls))}")
    if results.model.reference == "untreated":
        remarks.append("Only untreated rows span the frontiers")
    is_twfe = results.model.method == "twfe"
    return replace(
        column,
        estimates={AVERAGE_EFFECT: average} | by_period,
        estimator="Event study (TWFE)" if is_twfe else "Event study",
        remarks=tuple(remarks),
    )


def _two_stage(results: TwoStageResults) -> Column:
    plan = results._plan
    errors = _SECOND_STAGE_ERRORS[results.cov_type]
    clustered_by = ""
    n_clusters: tuple[int, ...] = ()
    if results.df_resid_inference is None:
        errors += _replicates(results.boot)
    elif results.n_units < results.frontier.nobs:
        clustered_by = without_quotes(plan.identity.name or "unit")
        n_clusters = (int(results.df_resid_inference) + 1,)
    remarks = []
    if results.algorithm == 2:
        remarks.append("Scores are corrected for bias")
    n_at_limit = results.regression.n_left + results.regression.n_right
    if plan.stage.truncated and n_at_limit:
        remarks.append("Efficient rows are left out")
    return Column(
        estimates=_estimates(plan.exog_names, results.params, results.bse, results.pvalues),
        response=plan.endog_names,
        estimator="Two-stage DEA",
        standard_errors=errors,
        converged=_has_converged(results.regression),
        positive_means="higher efficiency" if plan.stage.sign == "more" else "lower efficiency",
        remarks=tuple(remarks),
        absorbed=(),
        clustered_by=clustered_by,
        n_clusters=n_clusters,
        nobs=int(results.nobs),
    )


def _replicates(results: BootstrapResults) -> str:
    """Count the replicates, and say that the stars do not follow from the standard errors."""
    replicates = count(results.nrep, "replicate")
    if results.n_failed:
        replicates += f", of which {results.n_failed} failed"
    return f" ({replicates}; percentile p-values)"


def _bootstrap(results: BootstrapResults) -> Column:
    kind = "pairs" if results.scheme == "pairs" else "parametric"
    whole_clusters = _search(_WHOLE_CLUSTERS, results._notes)
    is_clustered = whole_clusters or _search(_TWO_GROUPINGS, results._notes)
    column = Column(
        estimates=_estimates(results._names, results.params, results.bse, results.pvalues),
        response=results._yname,
        estimator="Bootstrap",
        standard_errors=f"from a {kind} bootstrap{_replicates(results)}",
        clustered_by=_UNNAMED_CLUSTERS if is_clustered else "",
        n_clusters=(int(whole_clusters[1]),) if whole_clusters else (),
    )
    return _on_its_own_scale(column, results._notes)


def _marginal_effects(effects: MarginalEffects) -> Column:
    facts = {name: str(value) for name, value in effects._facts}
    response = facts.get("Dep. Variable") or facts.get("Elasticity of")
    remark = f"Entries are marginal effects ({effects._heading}, {_where(facts.get('At'))})"
    if "Elasticity of" in facts:
        remark = f"Entries are elasticities ({_where(facts.get('At'))})"
    elif response and "Effect on" in facts:
        remark += f" on the {facts['Effect on']}"
    cov_type = facts.get("Covariance Type")
    if cov_type is None:  # Only a score regression's effects name none.
        errors = "from the score regression's covariance"
    else:
        errors = _SECOND_STAGE_ERRORS.get(cov_type) or _error_kind(cov_type)
    if errors == _SIMAR_WILSON and effects._draws is not None:
        errors += " (percentile p-values)"
    column = Column(
        estimates=_estimates(effects._names, effects.margeff, effects.margeff_se, effects.pvalues),
        response=response or facts.get("Effect on", ""),
        estimator="Marginal effects",
        standard_errors=errors,
        remarks=(remark,),
    )
    return _on_its_own_scale(column, effects._notes)


def _where(at: str | None) -> str:
    """Say where marginal effects are evaluated."""
    if at in (None, "overall"):
        return "averaged over the rows"
    return "at zero" if at == "zero" else f"at the {at}"


def _statsmodels_effects(effects: DiscreteMargins) -> Column:
    if np.ndim(effects.margeff) != 1:
        raise ValueError("A column needs one effect for each regressor. Use at='overall'.")
    frame = effects.summary_frame()
    fit = read_column(effects.results)
    where = _where(effects.margeff_options["at"])
    return replace(
        fit,
        estimates=_estimates(frame.index, effects.margeff, effects.margeff_se, effects.pvalues),
        estimator="Marginal effects",
        remarks=(f"Entries are marginal effects ({frame.columns[0]}, {where})",),
    )
