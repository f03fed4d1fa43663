"""Two-stage DEA."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, Self, TypeAlias, cast, get_args

import numpy as np

from ..base._advice import Advice
from ..base._checks import check_choice, check_count
from ..base._options import Orientation, ReturnsToScale, SecondStage
from ..base._parallel import one_blas_thread, worker_count
from ..base._progress import Progress
from ..base._typing import Data, EvalEnv, Ints, Mask, Missing, Seed, Subset, Table
from ..base._warnings import warn
from ..formula._data import Columns, as_frame, complete_rows
from ..formula._design import Design
from ..formula._sample import Sample, UsedRows, sample_from_formula
from ..frontier._model import FromFormula, formula_method
from ..frontier._reading import Evaluated, side_columns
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
from ._algorithms import SecondStageFit, algorithm_1, algorithm_2, published_bootstrap
from ._cross_check import cross_check
from ._folds import run_jackknife
from ._plan import SecondStageDesign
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
        is_formula = isinstance(environment, str) or is_names(environment)
        if is_formula and not isinstance(inputs, Evaluated):
            raise ValueError(
                "A formula or column names for environment need TwoStageDEA.from_formula."
            )
        if not is_formula:
            inputs, outputs, environment = side_columns(
                inputs=inputs, outputs=outputs, environment=environment
            )
        frontier = DEA(
            inputs=inputs,
            outputs=outputs,
            orientation=orientation,
            rts=rts,
            groups=groups,
            unit=unit,
            missing=missing,
        )
        if is_formula:
            sample, is_complete = _evaluate_environment(environment, inputs, frontier, missing)
        else:
            sample, is_complete = _read_environment(environment, frontier, missing)
        self._set_up(frontier, sample, np.flatnonzero(is_complete), second_stage)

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
        stage = STAGES[second_stage]
        name = stage.response_name(frontier.orientation)
        self.frontier = frontier
        self.second_stage = second_stage
        self.orientation = frontier.orientation
        self.rts = frontier.rts
        self._sample = replace(sample, endog=replace(sample.endog, names=[name]))
        self._explained = explained
        self.endog_names = f"ln({name})" if stage.scale == "log" else name
        self.exog_names = [*sample.exog.names, "sigma"]

    @classmethod
    @formula_method
    def from_formula(  # type: ignore[override]
        cls,
        formula: str,
        data: Table,
        environment: str | Sequence[str],
        *,
        orientation: Orientation = "output",
        rts: ReturnsToScale = "vrs",
        groups: Data = None,
        unit: Data = None,
        second_stage: SecondStage = "truncated",
        missing: Missing = "drop",
        subset: Subset = None,
        eval_env: EvalEnv = 0,
    ) -> Self:
        """Create the model from two formulas and a table.

        Parameters
        ----------
        formula, data, groups, unit, subset, eval_env
            As in `DEA.from_formula`.
        environment : str or list of str
            The right-hand side of the regression, such as ``"z1 + C(year)"``, or a list of column
            names. A level seen only in rows with a missing value, like the first year beside a
            `lag`, gets no dummy.
        orientation, rts, second_stage, missing
            As in `TwoStageDEA`.

        Returns
        -------
        TwoStageDEA
        """
        frame = as_frame(data)
        return cls._from_formula(
            formula,
            frame,
            subset,
            eval_env,
            environment=environment_formula(environment, frame),
            orientation=orientation,
            rts=rts,
            groups=groups,
            unit=unit,
            second_stage=second_stage,
            missing=missing,
        )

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
        results = self._fit(algorithm, nrep, nrep_bias, rng, n_jobs, cov_type, progress=progress)
        results._cross_check_warnings = cross_check(
            results.frontier, results._plan, np.asarray(results.pvalues), worker_count(n_jobs)
        )
        for message, category in results._cautions():
            warn(message, category)
        return results

    def _fit(
        self,
        algorithm: int | None,
        nrep: int,
        nrep_bias: int,
        rng: Seed,
        n_jobs: int | None,
        cov_type: CovType,
        progress: Progress = None,
    ) -> TwoStageResults[Self]:
        """Do what `fit` does, without the cross-check and the warnings."""
        check_choice("cov_type", cov_type, get_args(CovType))
        check_count("nrep", nrep, 2)
        if cov_type == "robust":
            # The jackknife must know the units. If they are ambiguous, fail before the work.
            self.frontier._units.examined().decided()
        bias_seed, bootstrap_seed = read_seed(rng).spawn(2)
        bias_run = Run(nrep_bias, bias_seed, n_jobs, progress)
        bootstrap_run = Run(nrep, bootstrap_seed, n_jobs, progress)

        frontier, plan, second_stage = self._estimate(algorithm, bias_run)
        boot = published_bootstrap(second_stage.regression, bootstrap_run)
        jackknife = None
        n_resolved = second_stage.n_resolved
        if cov_type == "robust":
            workers = worker_count(n_jobs)
            jackknife, folds_resolved = run_jackknife(frontier._fit, plan, second_stage, workers)
            n_resolved += folds_resolved
        return TwoStageResults(
            self,
            frontier=frontier,
            plan=plan,
            regression=second_stage.regression,
            boot=boot,
            corrected=second_stage.corrected,
            nrep_bias=nrep_bias,
            n_resolved=n_resolved,
            jackknife=jackknife,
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
        bias_seed, _ = read_seed(rng).spawn(2)  # The same stream as in `fit`.
        bias_run = Run(nrep_bias, bias_seed, n_jobs, progress)
        frontier, plan, second_stage = self._estimate(algorithm, bias_run)
        fit = frontier._fit
        scores_corrected = None
        if second_stage.corrected is not None:
            scores = fit.to_scores(second_stage.corrected)
            scores_corrected = fit.units.label(scores, "score_corrected")
        return TwoStageEstimates(
            frontier=frontier,
            params=second_stage.regression.params,
            scores_corrected=scores_corrected,
            nobs=second_stage.regression.nobs,
            _names=plan.exog_names,
            _note=plan.sign_note(fit.orientation, corrected=scores_corrected is not None),
        )

    def _estimate(
        self, algorithm: int | None, bias_run: Run
    ) -> tuple[DEAResults, SecondStageDesign, SecondStageFit]:
        """Score the units, and run algorithm 1 or 2 on the scores."""
        algorithm = checked_algorithm(self.second_stage, algorithm, bias_run.nrep)
        # A caller's function is told of the replicates alone.
        progress = False if callable(bias_run.progress) else bias_run.progress
        frontier = self.frontier.fit(n_jobs=bias_run.n_jobs, progress=progress)
        plan = SecondStageDesign(
            sample=self._sample,
            explained=self._explained,
            identity=frontier._units.examined(),
            second_stage=self.second_stage,
            endog_names=self.endog_names,
        )
        fit = frontier._fit
        if algorithm == 1:
            second_stage = algorithm_1(plan, fit.distances)
        else:
            second_stage = algorithm_2(plan, fit.frontiers, fit.distances, bias_run)
        return frontier, plan, second_stage


def _evaluate_environment(
    environment: str | Sequence[str], inputs: Evaluated, frontier: DEA, missing: Missing
) -> tuple[Sample, Mask]:
    """Evaluate a formula on the frontier's rows, and mark those that have every regressor."""
    formula = environment_formula(environment, inputs.table.whole)
    rows = UsedRows.of_table(inputs.table).take(frontier._units.kept)
    no_scores_yet = Columns(np.zeros((frontier.nobs, 1)), ["score"], rows.labels)
    sample = sample_from_formula(
        formula, rows, inputs.namespace, missing=environment_rule(missing), endog=no_scores_yet
    )
    return sample, cast(Design, sample.design).keep


def _read_environment(z: Columns, frontier: DEA, missing: Missing) -> tuple[Sample, Mask]:
    """Take the frontier's rows of an array, and mark those that have every regressor."""
    kept = frontier._units.kept
    rows = UsedRows.of_arrays(z.index, len(z.values)).take(kept)
    z = z.take(kept)
    is_complete = complete_rows(z.gaps(), rows.labels, environment_rule(missing))
    exog = with_constant(z.take(is_complete))
    n_missing = int((~is_complete).sum())
    sample = Sample(blank_response(exog), exog, None, rows.take(is_complete), n_missing=n_missing)
    return sample, is_complete


def checked_algorithm(second_stage: str, algorithm: int | None, nrep_bias: int) -> int:
    """Settle the algorithm, and refuse one that the second stage does not allow."""
    stage = STAGES[second_stage]
    if algorithm is None:
        algorithm = 2 if stage.truncated else 1
    check_choice("algorithm", algorithm, (1, 2))
    if algorithm == 2 and not stage.truncated:
        message = (
            "Algorithm 2 draws from a truncated distribution, so {second_stage} allows "
            "{algorithm} only. Use 'truncated', 'log-truncated' or 'two-limit'."
        )
        raise ValueError(Advice(message, second_stage=second_stage, algorithm=1))
    check_count("nrep_bias", nrep_bias, 1 if algorithm == 2 else 0)
    return algorithm
