"""Two-stage DEA."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, Self, TypeAlias, cast, get_args

import numpy as np

from ..base._advice import Advice
from ..base._checks import check_choice, check_count, check_keywords
from ..base._options import Orientation, ReturnsToScale, SecondStage
from ..base._parallel import one_blas_thread, worker_count
from ..base._progress import Progress
from ..base._typing import Data, EvalEnv, Floats, Ints, Missing, Seed, Table
from ..base._warnings import warn
from ..formula._data import Columns, as_frame, complete_rows
from ..formula._formula import Design, caller_namespace
from ..formula._sample import Sample, UsedRows, sample_from_formula
from ..frontier._model import FromFormula
from ..frontier._reading import Evaluated, side_columns
from ..limited.results import LimitedResults
from ..measures.radial.model import DEA
from ..measures.radial.results import DEAResults
from ..regression._basis import check_rank, triangle, with_constant
from ..regression._environment import (
    blank_response,
    environment_formula,
    environment_rule,
    is_names,
)
from ..resampling._runner import Run, read_seed
from ._correction import MovedFrontiers, correct, regress
from ._folds import Regression, run_folds
from ._plan import Plan
from ._second_opinion import second_opinion
from ._stages import STAGES
from .estimates import TwoStageEstimates
from .results import TwoStageResults

__all__ = ["TwoStageDEA"]

CovType: TypeAlias = Literal["robust", "simar-wilson"]


class TwoStageDEA(FromFormula):
    r"""Efficiency scores explained by environment variables, after Simar and Wilson.

    The first stage scores the units by `DEA`. The second regresses the scores on the *environment*,
    the variables that may explain them. `fit` gives `TwoStageResults`.

    Parameters
    ----------
    inputs, outputs : array_like
        As in `DEA`.
    environment : array_like
        The regressors, one row per unit. A constant is added unless they hold one, or a full set of
        dummies. A unit with a missing value here still shapes the frontier, but is left out of the
        regression.
    orientation, rts, groups, unit
        As in `DEA`. With a frontier per group there is still one regression.
    second_stage : str
        The regression. With d the output score, or one over the input score:

        - "truncated": d, truncated at 1;
        - "log-truncated": ln d, truncated at 0;
        - "two-limit": 1 / d, truncated at 0 and 1;
        - "tobit", "log-tobit", "double-censored": the same three, censored instead.
    missing : {"none", "drop", "raise"}
        "drop" leaves out, and counts, the units with a missing input, output or group; otherwise
        they are an error. "raise" also refuses a missing value in `environment`.

    Attributes
    ----------
    frontier : DEA
        The first stage.
    exog_names : list of str
        The names of the coefficients, then "sigma".

    See Also
    --------
    ScoreRegression : For any measure of efficiency, with no assumption on the errors' distribution.
    DEA : For the scores alone.
    TruncatedNormalModel : For the regression alone, on scores that you already have.
    efficiency_effects : To turn the coefficients into points of efficiency.

    Notes
    -----
    The model is :math:`d_i = z_i'\beta + \varepsilon_i \ge 1`, with normal errors truncated
    accordingly. It assumes *separability*: the environment changes how far units are from the
    frontier, and not the frontier itself. `TwoStageResults.test_separability` tests that. Daraio,
    Simar and Wilson (2018) discuss the assumption, but their test is a different one.

    References
    ----------
    Simar, L. and Wilson, P. W. (2007). Estimation and inference in two-stage, semi-parametric
    models of production processes. *Journal of Econometrics*, 136, 31-64.

    Audibert, T. (2011). *Calcul et interprétation des scores d'efficience, programmation effective
    sous Scilab*. 2 December 2011.

    Daraio, C., Simar, L. and Wilson, P. W. (2018). Central limit theorems for conditional
    efficiency measures and tests of the 'separability' condition in non-parametric, two-stage
    models of production. *The Econometrics Journal*, 21, 170-191.

    Examples
    --------
    >>> import dea_models as dm
    >>> hospitals = dm.datasets.simulate_hospitals(persistence=0.7, rng=0)
    >>> results = dm.TwoStageDEA.from_formula(
    ...     "inpatients + outpatients ~ labor + capital",
    ...     hospitals,
    ...     environment="subsidy + urban",
    ...     groups="year",
    ...     unit="hospital",
    ... ).fit(rng=0)
    >>> bool(results.params["subsidy"] > 0)
    True
    """

    def __init__(
        self,
        *,
        inputs: Data,
        outputs: Data,
        environment: Data,
        orientation: Orientation = "output",
        rts: ReturnsToScale = "vrs",
        groups: Data = None,
        unit: Data = None,
        second_stage: SecondStage = "truncated",
        missing: Missing = "none",
    ) -> None:
        named = isinstance(environment, str) or is_names(environment)
        rule = environment_rule(missing)
        if named and not isinstance(inputs, Evaluated):
            raise ValueError(
                "A formula or column names for environment need TwoStageDEA.from_formula."
            )
        if not named:
            inputs, outputs, z = side_columns(
                inputs=inputs, outputs=outputs, environment=environment
            )
        data = {"inputs": inputs, "outputs": outputs, "groups": groups, "unit": unit}
        frontier = DEA(**data, orientation=orientation, rts=rts, missing=missing)
        kept = frontier._units.kept
        if named:
            text = environment_formula(environment, inputs.table.whole)
            rows = UsedRows.of_table(inputs.table).take(kept)
            blank = Columns(np.zeros((frontier.nobs, 1)), ["score"], rows.labels)
            sample = sample_from_formula(text, rows, inputs.namespace, missing=rule, endog=blank)
            keep = cast(Design, sample.design).keep
        else:
            rows, z = UsedRows.of_arrays(z.index, len(z.values)).take(kept), z.take(kept)
            keep = complete_rows(z.gaps(), rows.labels, rule)
            exog = with_constant(z.take(keep))
            sample = Sample(
                blank_response(exog), exog, None, rows.take(keep), n_missing=int((~keep).sum())
            )
        self._set_up(frontier, sample, np.flatnonzero(keep), second_stage)

    @classmethod
    def _of(cls, frontier: DEA, sample: Sample, explained: Ints) -> Self:
        """Explain some of a frontier's rows by regressors that are read already."""
        model = object.__new__(cls)
        model._set_up(frontier, sample, explained, "truncated")
        return model

    def _set_up(
        self, frontier: DEA, sample: Sample, explained: Ints, second_stage: SecondStage
    ) -> None:
        check_choice("second_stage", second_stage, get_args(SecondStage))
        check_rank(triangle(sample.exog.values), sample.exog.names)
        self.frontier, self.second_stage = frontier, second_stage
        self.orientation, self.rts = frontier.orientation, frontier.rts
        name = STAGES[second_stage].response_name(frontier.orientation)
        self._sample = replace(sample, endog=replace(sample.endog, names=[name]))
        self._explained = explained
        self.endog_names = f"ln({name})" if STAGES[second_stage].scale == "log" else name
        self.exog_names = [*sample.exog.names, "sigma"]

    @classmethod
    def from_formula(  # type: ignore[override]
        cls,
        formula: str,
        data: Table,
        environment: str | Sequence[str],
        *,
        eval_env: EvalEnv = 0,
        **options: Any,
    ) -> Self:
        """Create the model from two formulas and a table.

        Parameters
        ----------
        formula, data, eval_env, **options
            As in `DEA.from_formula`.
        environment : str or list of str
            The right-hand side of the regression, such as ``"z1 + C(year)"``, or a list of column
            names. A level seen only in rows with a missing value, like the first year beside a
            `lag`, gets no dummy.

        Returns
        -------
        TwoStageDEA
        """
        options["environment"] = environment_formula(environment, data := as_frame(data))
        return super().from_formula(formula, data, eval_env=caller_namespace(eval_env), **options)

    @one_blas_thread()
    def fit(
        self,
        algorithm: int | None = None,
        nrep: int = 2000,
        nrep_bias: int = 100,
        rng: Seed = None,
        n_jobs: int | None = None,
        *,
        cov_type: CovType = "robust",
        cov_kwds: Mapping[str, object] | None = None,
        progress: Progress = None,
    ) -> TwoStageResults[Self]:
        """Score the units, regress the scores, and measure the regression's uncertainty.

        Parameters
        ----------
        algorithm : {1, 2}, optional
            Algorithm 1 regresses the scores as they are, and algorithm 2 first corrects their bias.
            The default is 2 for the truncated second stages, and 1, their only choice, for the
            censored ones.
        nrep : int
            The number of replicates in the published bootstrap of the regression.
        nrep_bias : int
            The number of replicates of the frontier, in algorithm 2.
        rng : int or numpy.random.Generator, optional
            A seed gives the same numbers for any `n_jobs`.
        n_jobs : int, optional
            The number of workers; every core by default.
        cov_type : {"robust", "simar-wilson"}
            How standard errors are found. "robust" leaves out each unit in turn and repeats both
            stages, which allows for the frontier's error and for dependence among a unit's rows.
            "simar-wilson" is the published bootstrap, which allows for neither. The estimates are
            the same.
        cov_kwds : dict, optional
            For "simar-wilson": ``{"delta_method": True}`` bases tests, predictions and effects on
            the draws' covariance and the normal distribution. By default they are computed again in
            each draw.
        progress : bool or callable, optional
            Whether to show a progress bar. By default one appears after two seconds. If you pass a
            function, it is called instead, as ``progress(label, done, total)``, counting
            replicates.

        Returns
        -------
        TwoStageResults

        Raises
        ------
        ValueError
            If the regression has no estimate, for instance with too few inefficient units.

        Warns
        -----
        PanelWarning
            If the table looks like a panel whose units `unit` does not keep together.
        SecondStageWarning
            If the default second stage is unstable on these scores, if its test misses an effect
            that `ScoreRegression` finds clearly, or if a regressor is correlated with the units'
            size or their mix of inputs and outputs.
        InferenceWarning
            If some of the jackknife's refits have no estimate, or the data support no interval for
            some parameters.
        """
        results = self._fit(algorithm, nrep, nrep_bias, rng, n_jobs, cov_type, cov_kwds, progress)
        seen = results.frontier, results._plan, np.asarray(results.pvalues)
        results._opinion = second_opinion(*seen, worker_count(n_jobs))
        for caution in results._cautions():
            warn(*caution)
        return results

    def _fit(
        self,
        algorithm: int | None,
        nrep: int,
        nrep_bias: int,
        rng: Seed,
        n_jobs: int | None,
        cov_type: CovType,
        cov_kwds: Mapping[str, object] | None,
        progress: Progress,
    ) -> TwoStageResults[Self]:
        check_choice("cov_type", cov_type, get_args(CovType))
        known = [] if cov_type == "robust" else ["delta_method"]
        check_keywords(f"cov_kwds for cov_type={cov_type!r}", cov_kwds or {}, known)
        check_count("nrep", nrep, 2)
        if cov_type == "robust":
            self.frontier._units.examined().decided()
        bias_seed, seed = read_seed(rng).spawn(2)
        found = self._estimate(algorithm, Run(nrep_bias, bias_seed, n_jobs, progress))
        frontier, plan, uncorrected, regression, corrected, n_resolved = found
        fit = frontier._fit
        boot = regression.bootstrap(nrep, seed, n_jobs, progress=progress)
        jackknife = None
        if cov_type == "robust":
            raw = _as_regression(uncorrected, fit.distances)
            final = raw if corrected is None else _as_regression(regression, corrected)
            jackknife, resolved = run_folds(
                fit, plan, regression.model._limits, raw, final, worker_count(n_jobs)
            )
            n_resolved += resolved
        counts = 0 if corrected is None else nrep_bias, n_resolved
        inference = jackknife, bool((cov_kwds or {}).get("delta_method"))
        return TwoStageResults(
            self, frontier, plan, regression, boot, corrected, *counts, *inference
        )

    @one_blas_thread()
    def estimate(
        self,
        algorithm: int | None = None,
        nrep_bias: int = 100,
        rng: Seed = None,
        n_jobs: int | None = None,
        *,
        progress: Progress = None,
    ) -> TwoStageEstimates:
        """Give the estimates that `fit` would, without the time that their inference takes.

        Parameters
        ----------
        algorithm, nrep_bias, rng, n_jobs, progress
            As in `fit`.

        Returns
        -------
        TwoStageEstimates
        """
        run = Run(nrep_bias, read_seed(rng).spawn(2)[0], n_jobs, progress)
        frontier, plan, _, regression, corrected, _ = self._estimate(algorithm, run)
        fit = frontier._fit
        if corrected is not None:
            corrected = fit.units.label(fit.to_scores(corrected), "score_corrected")
        note = plan.sign_note(fit.orientation, corrected is not None)
        return TwoStageEstimates(
            frontier, regression.params, corrected, regression.nobs, plan.exog_names, note
        )

    def _estimate(
        self, algorithm: int | None, run: Run
    ) -> tuple[DEAResults, Plan, LimitedResults, LimitedResults, Floats | None, int]:
        """Return the scores, the plan, both regressions, any corrected distances and re-solves."""
        algorithm = checked_algorithm(self.second_stage, algorithm, run.nrep)
        # A caller's function hears of the replicates alone.
        bar = False if callable(run.progress) else run.progress
        frontier = self.frontier.fit(n_jobs=run.n_jobs, progress=bar)
        fit, rows = frontier._fit, (self._sample, self._explained, frontier._units.examined())
        plan = Plan(*rows, self.second_stage, self.endog_names)
        uncorrected = regress(plan, fit.distances)
        if algorithm == 1:
            return frontier, plan, uncorrected, uncorrected, None, 0
        task = MovedFrontiers.of(fit.frontiers, fit.distances, plan, uncorrected)
        corrected, n_resolved = correct(task, run)
        return frontier, plan, uncorrected, regress(plan, corrected), corrected, n_resolved


def _as_regression(fit: LimitedResults, distances: Floats) -> Regression:
    return Regression(distances, np.asarray(fit.params), fit._cov_root)


def checked_algorithm(second_stage: str, algorithm: int | None, nrep_bias: int) -> int:
    """Settle the algorithm, and refuse one that the second stage does not allow."""
    stage = STAGES[second_stage]
    algorithm = (2 if stage.truncated else 1) if algorithm is None else algorithm
    check_choice("algorithm", algorithm, (1, 2))
    if algorithm == 2 and not stage.truncated:
        fault = (
            "Algorithm 2 draws from a truncated distribution, so {second_stage} allows "
            "{algorithm} only. Use 'truncated', 'log-truncated' or 'two-limit'."
        )
        raise ValueError(Advice(fault, second_stage=second_stage, algorithm=1))
    check_count("nrep_bias", nrep_bias, 1 if algorithm == 2 else 0)
    return algorithm
