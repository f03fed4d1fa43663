"""Two-stage DEA."""

import warnings
from dataclasses import replace
from typing import Any, Self, get_args

import numpy as np

from ..base._basis import check_rank, null_vectors, triangle
from ..base._checks import check_choice, check_count
from ..base._data import Columns, as_columns, complete_rows, share_rows
from ..base._factors import parse
from ..base._formula import caller_namespace
from ..base._parallel import one_blas_thread
from ..base._sample import Rows, Sample, name_regressors, sample_from_formula
from ..base._typing import Floats, Missing, Seed
from ..base.exceptions import ConvergenceWarning
from ..frontier._frontiers import SCORE_COST
from ..frontier._technology import Orientation, ReturnsToScale
from ..frontier.model import DEA
from ..limited.results import LimitedResults
from ..resampling._runner import Progress, read_seed, run_replicates
from ._correction import MovedFrontiers
from ._stages import STAGES, SecondStage
from .results import TwoStageResults

__all__ = ["TwoStageDEA"]


class TwoStageDEA:
    r"""Efficiency scores explained by environment variables, with Simar-Wilson inference.

    Parameters
    ----------
    inputs, outputs : array_like
        As in `DEA`.
    environment : array_like
        The regressors, one row per unit. A constant is added if they span none. A unit with a
        missing value here shapes the frontier but leaves the regression.
    orientation, rts, groups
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

    Notes
    -----
    The model is :math:`d_i = z_i'\beta + \varepsilon_i \ge 1`, with normal errors truncated
    accordingly. It assumes *separability*: the environment changes how far units are from the
    frontier, and not the frontier itself.

    Examples
    --------
    >>> import dea_models as dm
    >>> hospitals = dm.datasets.simulate_hospitals(rng=0)
    >>> results = dm.TwoStageDEA.from_formula(
    ...     "inpatients + outpatients ~ labor + capital",
    ...     hospitals,
    ...     environment="subsidy + urban",
    ...     groups="year",
    ... ).fit(rng=0)
    >>> bool(results.params["subsidy"] > 0)
    True
    """

    def __init__(
        self,
        *,
        inputs: Any,
        outputs: Any,
        environment: Any,
        orientation: Orientation = "output",
        rts: ReturnsToScale = "vrs",
        groups: Any = None,
        second_stage: SecondStage = "truncated",
        missing: Missing = "none",
    ) -> None:
        if isinstance(environment, str):
            raise ValueError("A formula for environment needs TwoStageDEA.from_formula.")
        x, y, z = share_rows(
            {
                "inputs": as_columns(inputs, "inputs", "x"),
                "outputs": as_columns(outputs, "outputs", "y"),
                "environment": as_columns(environment, "environment", "z"),
            }
        )
        frontier = DEA(
            inputs=x, outputs=y, orientation=orientation, rts=rts, groups=groups, missing=missing
        )
        rows = Rows.of_arrays(z.index, len(z.values)).take(frontier._kept)
        z = z.take(frontier._kept)
        keep = complete_rows(z.gaps(), rows.labels, _environment_rule(missing))
        exog = _with_constant(z.take(keep))
        sample = Sample(_blank(exog), exog, None, rows.take(keep), n_missing=int((~keep).sum()))
        self._set_up(frontier, sample, np.flatnonzero(keep), second_stage)

    def _set_up(self, frontier: DEA, sample: Sample, explained: Any, second_stage: str) -> None:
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
    def from_formula(
        cls,
        formula: str,
        data: Any,
        environment: str,
        *,
        orientation: Orientation = "output",
        rts: ReturnsToScale = "vrs",
        groups: Any = None,
        second_stage: SecondStage = "truncated",
        missing: Missing = "drop",
        subset: Any = None,
        eval_env: Any = 0,
    ) -> Self:
        """Create the model from two formulas and a table.

        Parameters
        ----------
        formula : str
            ``"output1 + output2 ~ input1 + input2"``.
        data : DataFrame
            One row per unit, or per unit and period.
        environment : str
            The right-hand side of the regression, such as ``"z1 + C(year)"``. A level seen only in
            rows with a missing value, like the first year beside a `lag`, gets no dummy.
        orientation, rts, second_stage, missing
            As in `TwoStageDEA`, except that missing values are dropped by default.
        groups, subset, eval_env
            As in `DEA.from_formula`.

        Returns
        -------
        TwoStageDEA
        """
        namespace = caller_namespace(eval_env)
        if not isinstance(environment, str) or parse(environment).lhs_termlist:
            raise ValueError(
                "environment must be the right-hand side of a formula, such as 'z1 + C(year)'."
            )
        frontier = DEA.from_formula(
            formula,
            data,
            orientation=orientation,
            rts=rts,
            groups=groups,
            missing=missing,
            subset=subset,
            eval_env=namespace,
        )
        rows = Rows.of_table(data, subset).take(frontier._kept)
        blank = Columns(np.zeros((frontier.nobs, 1)), ["score"], rows.labels)
        rule = _environment_rule(missing)
        sample: Any = sample_from_formula(environment, rows, namespace, missing=rule, endog=blank)
        model = cls.__new__(cls)
        model._set_up(frontier, sample, np.flatnonzero(sample.design.keep), second_stage)
        return model

    @one_blas_thread()
    def fit(
        self,
        algorithm: int | None = None,
        nrep: int = 2000,
        nrep_bias: int = 100,
        rng: Seed = None,
        n_jobs: int | None = None,
        *,
        progress: Progress = None,
    ) -> TwoStageResults:
        """Score the units, regress the scores, and bootstrap the regression.

        Parameters
        ----------
        algorithm : {1, 2}, optional
            Algorithm 1 regresses the scores as they are, and algorithm 2 first corrects their bias.
            The default is 2 for the truncated second stages, and 1, their only choice, for the
            censored ones.
        nrep : int
            The number of replicates of the regression.
        nrep_bias : int
            The number of replicates of the frontier, in algorithm 2.
        rng : int or numpy.random.Generator, optional
            A seed gives the same numbers for any `n_jobs`.
        n_jobs : int, optional
            The number of workers; every core by default.
        progress : bool or callable, optional
            Whether to show a progress bar. By default one appears after two seconds. A function is
            called instead, with a label and the numbers of replicates done and in all.

        Returns
        -------
        TwoStageResults

        Raises
        ------
        ValueError
            If the regression has no estimate, for instance with too few inefficient units.
        """
        stage = STAGES[self.second_stage]
        algorithm = (2 if stage.truncated else 1) if algorithm is None else algorithm
        check_choice("algorithm", algorithm, (1, 2))
        if algorithm == 2 and not stage.truncated:
            raise ValueError(
                f"Algorithm 2 draws from a truncated law, so second_stage={self.second_stage!r} "
                "allows algorithm=1 only. Use 'truncated', 'log-truncated' or 'two-limit'."
            )
        check_count("nrep", nrep, 2)
        check_count("nrep_bias", nrep_bias, 1 if algorithm == 2 else 0)
        bias_seed, seed = read_seed(rng).spawn(2)
        frontier = self.frontier.fit(n_jobs=n_jobs)
        distances, corrected, n_resolved = frontier._distances, None, 0
        regression = self._regress(distances)
        if algorithm == 2:
            means = self._sample.exog.values @ np.asarray(regression.params)[:-1]
            fitted = regression.model._law, means, regression.sigma
            blocks = run_replicates(
                MovedFrontiers(
                    self.frontier._frontiers(), distances, self._explained, stage, *fitted
                ),
                nrep_bias,
                len(means),
                bias_seed,
                n_jobs=n_jobs,
                progress=progress,
                label="bias correction",
                cost=SCORE_COST * len(distances),
            )
            total = np.zeros(len(distances))
            for part, resolved in blocks:
                total, n_resolved = total + part, n_resolved + resolved
            # Moved units lie within the frontier, so only rounding could make the bias negative.
            corrected = np.maximum(2 * distances - total / nrep_bias, distances)
            regression = self._regress(corrected)
        boot = regression.bootstrap(nrep, seed, n_jobs, progress=progress)
        nrep_bias = nrep_bias if algorithm == 2 else 0
        return TwoStageResults(self, frontier, regression, boot, corrected, nrep_bias, n_resolved)

    def _regress(self, distances: Floats) -> LimitedResults:
        model = STAGES[self.second_stage].build(self._sample, distances[self._explained])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            results = model.fit()
        if not results.converged:
            others = [s for s in ("log-truncated", "two-limit", "tobit") if s != self.second_stage]
            raise ValueError(
                f"The {self.second_stage} regression of the scores has no estimate "
                f"({results._cause}), so there is no law to draw from. Scores more dispersed than "
                "a truncated normal allows are the usual cause. Look for outlying units, or try "
                f"second_stage={' or '.join(map(repr, others))}."
            )
        return results


def _environment_rule(missing: str) -> str:
    return "raise" if missing == "raise" else "drop"


def _blank(exog: Columns) -> Columns:
    """Hold the response's place until there are scores."""
    return Columns(np.zeros((len(exog.values), 1)), ["score"], exog.index)


def _with_constant(exog: Columns) -> Columns:
    values = np.column_stack([exog.values, np.ones(len(exog.values))])
    if len(exog.names) not in null_vectors(triangle(values)):
        exog = replace(exog, values=np.roll(values, 1, axis=1), names=["const", *exog.names])
    return name_regressors(exog, "z")
