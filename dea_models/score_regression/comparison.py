"""A score regression beside the usual second stages."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit
from statsmodels.genmod import families
from statsmodels.genmod.generalized_linear_model import GLM

from ..base._advice import Advice
from ..base._checks import listing, percent_level
from ..base._typing import Axes, Figure, Floats, Seed, Summary
from ..display._summary import make_summary, text_table
from ..display._views import ReprData, number
from ..formula._sample import Sample
from ..limited.model import DoubleCensoredModel
from ..measures.radial._measure import is_standard_radial
from ..measures.radial.results import DEAResults
from ..regression._basis import orthonormalize
from ..regression._covariance import CovarianceType, sandwich_root
from ..regression._least_squares import LeastSquares, identified
from ..regression._margins import Move
from ..regression._observations import Observations, need_data
from ..regression.effects import MarginalEffects
from ..stochastic.results import StochasticFrontierResults
from ..stochastic.tobit_results import RandomEffectsTobitResults
from ..storage._saving import Saveable
from ..two_stage._diagnostics import TRY_SCORE_REGRESSION
from ..two_stage._stages import STAGES
from ..two_stage.model import TwoStageDEA
from ..two_stage.results import TwoStageResults
from ._effects import contrasts, moves_of
from ._notes import ScoreDescription
from .efficiency_effects import efficiency_effects

__all__ = ["ScoreComparison"]

_OURS, _LINEAR = "Score regression", "Least squares"
FIRST_COLUMN = "Take tests and intervals from the first column."
_TRUST = (
    "With {}, the standard errors are clustered too, but ignore the frontier's error, so they are "
    "too small for regressors correlated with size."
)
_NONE_TRUSTED = "Their standard errors are clustered, but none allows for the frontier's error."
PUBLISHED = "Simar-Wilson"
STARS_KEY = "Standard errors are in brackets. * p<.1, ** p<.05, *** p<.01."
_SIMAR_WILSON = (
    "Simar-Wilson is {}, on the {} scores. Its standard errors {}, but it assumes a {} normal "
    "distribution, and often misses real effects."
)
_ROBUST = "allow for the frontier too"
_DEFAULTS = Advice("TwoStageDEA with its defaults", plain="the truncated regression")
_STOCHASTIC = (
    "allows for noise, but assumes the frontier's form and the law of inefficiency. Its effects "
    "are on its own measure of efficiency, so compare their signs and tests before their sizes."
)
_PANEL = "allows for each unit's lasting effect, but not for the frontier's error."
_Further = tuple[dict[str, tuple[MarginalEffects, int]], list[str]]


def stars(pvalue: float) -> str:
    """Mark a p-value as `STARS_KEY` says."""
    return "*" * sum(pvalue < level for level in (0.1, 0.05, 0.01))


class ScoreComparison(Saveable):
    """Each variable's average effect on efficiency, by several second stages. 0.01 is one point.

    Made by `ScoreRegressionResults.compare`. Printing it gives its `summary`.

    Attributes
    ----------
    effects, bse, pvalues : DataFrame
        A row per variable, and a column per method.
    nobs : Series
        The rows that each method uses.
    notes : list of str
        Which standard errors can be trusted, and why any method has no estimate.
    """

    def __init__(
        self, name: str, found: dict[str, tuple[MarginalEffects | None, int]], notes: list[str]
    ) -> None:
        self._name, self.notes = name, notes
        self._found = {method: each for method, (each, _) in found.items() if each is not None}
        self.nobs = pd.Series({method: nobs for method, (_, nobs) in found.items()})
        self.effects, self.bse, self.pvalues = (self._part(j) for j in (0, 1, 3))

    def _part(self, column: int, alpha: float = 0.05) -> pd.DataFrame:
        parts = {k: each.summary_frame(alpha).iloc[:, column] for k, each in self._found.items()}
        table = pd.concat(parts, axis=1, sort=False).reindex(columns=self.nobs.index)
        if column and _LINEAR in parts:
            # No method has an error for an effect that rests on one unit, whatever it computes.
            table.loc[table[_LINEAR].isna() & table.index.isin(parts[_LINEAR].index)] = np.nan
        return table

    def to_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Gather the effects in a table with a row per variable and method.

        Parameters
        ----------
        alpha : float
            0.05 gives 95% intervals.

        Returns
        -------
        DataFrame
            ``effect``, ``std_err``, ``pvalue``, ``lower`` and ``upper``.
        """
        columns = {"effect": 0, "std_err": 1, "pvalue": 3, "lower": 4, "upper": 5}
        index = pd.MultiIndex.from_product(self.effects.axes, names=["variable", "method"])
        parts = {name: self._part(j, alpha).to_numpy().ravel() for name, j in columns.items()}
        return pd.DataFrame(parts, index)

    def _cells(self) -> Iterator[tuple[str, list[str]]]:
        for name in self.effects.index:
            parts = self.effects.loc[name], self.bse.loc[name], self.pvalues.loc[name]
            pairs = zip(parts[0], map(stars, parts[2]), strict=True)
            yield name, ["" if np.isnan(x) else f"{number(x)}{marks}" for x, marks in pairs]
            yield "", ["" if np.isnan(x) else f"({number(x)})" for x in parts[1]]
        yield "Rows", [str(nobs or "") for nobs in self.nobs]

    def summary(self, title: str | None = None) -> Summary:
        """Tabulate the effects as a paper would, with standard errors beneath them.

        Parameters
        ----------
        title : str, optional
            Replaces the default title.

        Returns
        -------
        statsmodels.iolib.summary.Summary
        """
        stubs, cells = zip(*self._cells(), strict=True)
        title = (
            title or f"Results by Method: Average Effects on {self._name.replace('_', ' ').title()}"
        )
        layout = {"headers": list(self.nobs.index), "stubs": list(stubs), "title": title}
        key = f"0.01 is one percentage point. {STARS_KEY}"
        return make_summary([text_table(list(cells), "r", **layout)], [key, *self.notes])

    def __str__(self) -> str:
        return self.summary().as_text()

    def _repr_html_(self) -> str:
        return f'<div class="tex2jax_ignore mathjax_ignore">{self.summary().as_html()}</div>'

    def _repr_data(self) -> ReprData:
        return ReprData([("Methods", ", ".join(self.nobs.index)), ("Effects", len(self.effects))])

    def plot(self, ax: Axes | None = None, *, alpha: float = 0.05) -> Figure:
        """Draw each method's effects with their intervals.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw.
        alpha : float
            0.05 gives 95% intervals.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from ..regression._plots import plot_methods

        table = self.to_frame(alpha)[["effect", "lower", "upper"]]
        methods = {name: table.xs(name, level="method").to_numpy() for name in self._found}
        label = f"Average effect on {self._name}, with its {percent_level(alpha)} interval"
        return plot_methods(list(self.effects.index), methods, label, ax)


def _effects(
    moves: list[Move], values: Floats, root: Floats, clusters: CovarianceType
) -> MarginalEffects:
    names = [move.name for move in moves]
    df = clusters.n_clusters - 1
    return MarginalEffects(values, root, names=names, rows=None, df=df, method="dydx", facts=[])


def _linear(
    sample: Sample, moves: list[Move], clusters: CovarianceType
) -> tuple[MarginalEffects, int]:
    regression = LeastSquares(sample.exog.values, sample.exog.names, clusters.groupings)
    params = regression.coefficients(sample.response)
    rows = np.array([contrasts(move, params, None).mean(axis=0) for move in moves])
    root = rows @ regression.covariance_root(sample.response)
    root[~identified(rows, regression.unidentified_directions)] = np.nan
    return _effects(moves, rows @ params, root, clusters), len(sample.response)


def _tobit(sample: Sample, clusters: CovarianceType) -> tuple[MarginalEffects, int]:
    model = DoubleCensoredModel(sample, None, left=0, right=1)
    groups = np.column_stack(clusters.groupings)
    fit = model.fit(cov_type="cluster", cov_kwds={"groups": groups}, use_t=True)
    return efficiency_effects(fit), fit.nobs


def _fractional(
    sample: Sample, moves: list[Move], clusters: CovarianceType
) -> tuple[MarginalEffects, int]:
    basis = orthonormalize(sample.exog.values, None, sample.exog.names)
    model = GLM(sample.response, basis.vectors.T, families.Binomial())
    fit = model.fit()
    if not fit.converged:
        raise ValueError("It did not converge.")
    influence = model.score_obs(fit.params) @ fit.normalized_cov_params @ basis.to_coef.T
    root = sandwich_root(influence, clusters)

    def mean(rows: Floats, span: float | Floats) -> Floats:
        """Return the mean prediction, then its derivatives."""
        share = expit(rows @ basis.to_coef @ fit.params)[:, None]
        return (np.hstack([share, share * (1 - share) * rows]) / np.reshape(span, (-1, 1))).mean(0)

    found = np.array([mean(m.high[0], m.span) - mean(m.low[0], m.span) for m in moves])
    return _effects(moves, found[:, 0], found[:, 1:] @ root, clusters), len(sample.response)


def _simar_wilson(
    model: Any, scores: DEAResults, rng: Seed, notes: list[str]
) -> tuple[MarginalEffects, int]:
    whole, identity = model._whole, replace(model._description.identity, settled=True)
    frontier = scores.model._variant(replace(scores._units, identity=identity))
    stages = TwoStageDEA._of(frontier, whole, model._lines[whole.rows.used])
    fit = stages._fit(None, 2, 100, rng, None, "robust", None, False)
    doubts = (text.replace(TRY_SCORE_REGRESSION, "").strip() for text, _ in fit._cautions())
    notes += [f"Of Simar-Wilson: {doubt}" for doubt in doubts]
    return efficiency_effects(fit), fit.nobs


def further_columns(
    others: Sequence[Any], named: Mapping[str, Any], study: ScoreDescription
) -> _Further:
    """Take the effects of other fits, with a note on each kind."""
    found, notes = dict[str, tuple[MarginalEffects, int]](), list[str]()
    listed = [fit for each in others for fit in (each if isinstance(each, list) else [each])]
    for name, given in [*((None, fit) for fit in listed), *named.items()]:
        if isinstance(given, TwoStageResults) and not study.is_index:
            found[name or PUBLISHED] = efficiency_effects(given), given.nobs
            stage, robust = given._plan.second_stage, given.cov_type == "robust"
            errors = _ROBUST if robust else "come from the published bootstrap"
            law = "truncated" if STAGES[stage].truncated else "censored"
            scores = "bias-corrected" if given.algorithm == 2 else "ordinary"
            notes.append(_SIMAR_WILSON.format(f"the {stage} regression", scores, errors, law))
            continue
        fit = getattr(given, "_results", given)
        if study.is_index or not isinstance(
            fit, StochasticFrontierResults | RandomEffectsTobitResults
        ):
            raise ValueError(
                "compare takes fits of TwoStageDEA, StochasticFrontier or RandomEffectsTobit, "
                "beside a regression of efficiency, and not of an index."
            )
        if isinstance(fit, StochasticFrontierResults):
            if not fit.model._error_formulas.keys() - {"noise"}:
                raise ValueError("A stochastic frontier needs environment= to have effects.")
            effects, heading, note = fit.get_margeff(), "Stoch. frontier", _STOCHASTIC
        else:
            if np.any(fit.model.right != 1):
                raise ValueError(
                    "The Tobit must be of efficiency, with right=1, to be on this scale."
                )
            effects, heading, note = fit.get_margeff(dummy=True, by="variable"), "RE Tobit", _PANEL
        name = name or heading + f" {len(found) + 1}" * (heading in found)
        found[name] = effects, fit.nobs
        notes += [f"{name} {note}"] * all(note not in text for text in notes)
        notes += [*(Advice("Of {}: {}", name, text) for text, _ in fit._warnings)]
    return found, notes


def _scores_notes(study: ScoreDescription, beyond: int) -> list[str]:
    """Say which scores each method uses, of which ``beyond`` are above 1, and what follows."""
    usual = "least squares" if study.is_index else "least squares, Tobit and fractional logit"
    if not study.remeasured:
        notes = ["All the columns use the scores as given.", _NONE_TRUSTED]
    else:
        ours = "The score regression measures each unit against the other units alone."
        if study.is_index:
            theirs = "Least squares uses the index as it is reported."
        elif study.super_efficiency:
            theirs = "Least squares uses the super-efficiency scores."
        elif beyond:
            theirs = "Least squares uses the scores as they are reported."
        else:
            theirs = (
                "Least squares, Tobit and fractional logit use the ordinary scores, which pile up "
                "at 1, so their slopes shrink towards zero."
            )
        notes = [FIRST_COLUMN, f"{ours} {theirs}", _TRUST.format(usual)]
    if beyond and not study.is_index:
        notes[-2] += f" Tobit and fractional logit take the {beyond} efficiencies above 1 as 1."
    return notes


def compare(
    model: Any, ours: MarginalEffects, study: ScoreDescription, rng: Seed, further: _Further
) -> ScoreComparison:
    """Fit the usual second stages to the scores that a score regression was given."""
    whole = need_data(model._whole)
    observed: Observations = replace(
        model._observations(), columns=whole.exog.names, design=whole.design, sample=whole
    )
    moves = moves_of(observed)[0]
    clusters = CovarianceType.clustered(model._clusterings(whole.rows))
    rivals: dict[str, Callable[[], tuple[MarginalEffects, int]]] = {
        _LINEAR: partial(_linear, whole, moves, clusters)
    }
    notes = _scores_notes(study, int((whole.response > 1).sum()))
    if not study.is_index:
        capped = replace(whole, endog=replace(whole.endog, values=whole.endog.values.clip(max=1)))
        rivals["Tobit"] = partial(_tobit, capped, clusters)
        rivals["Frac. logit"] = partial(_fractional, capped, moves, clusters)
    scores = model.scores if isinstance(model.scores, DEAResults) else None
    if (
        scores is not None
        and is_standard_radial(scores._scored.measure)
        and PUBLISHED not in further[0]
    ):
        rivals[PUBLISHED] = partial(_simar_wilson, model, scores, rng, notes)
    found: dict[str, tuple[MarginalEffects | None, int]] = {_OURS: (ours, model.nobs)}
    for method, fit in rivals.items():
        try:
            found[method] = fit()
        except ValueError as error:
            found[method] = None, 0
            cause = str(error).replace(TRY_SCORE_REGRESSION, "").strip()
            where = " by TwoStageDEA's defaults" * (method == PUBLISHED)
            said = "{0} has no estimate{1}. {2}", method, where, cause
            notes.append(Advice(*said, plain="{0} has no estimate on these scores."))
    if found.get(PUBLISHED, (None,))[0] is not None:
        notes.append(Advice(_SIMAR_WILSON, _DEFAULTS, "bias-corrected", _ROBUST, "truncated"))
        if model._clusters is not None:
            notes.append("Simar-Wilson's standard errors are clustered by unit, not by cluster=.")
    if taken := found.keys() & further[0].keys():
        raise ValueError(f"There is a column {listing(taken)} already. Choose another heading.")
    return ScoreComparison(study.name, found | further[0], notes + further[1] + ours._notes)
