"""Truncated and censored normal regression."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np

from ..base._typing import Data, EvalEnv, Missing, Subset, Table
from ..formula._formula import caller_namespace
from ._base import LimitedModel
from ._response import (
    Beyond,
    Likelihood,
    is_conditional,
    log_distances,
    read_limits,
    read_response,
)

__all__ = ["DoubleCensoredModel", "LogTobitModel", "TobitModel", "TruncatedNormalModel"]


class TruncatedNormalModel(LimitedModel):
    r"""Normal regression for a response that is observed only between two limits.

    Parameters
    ----------
    endog : array_like
        The response. Rows on a limit are left out and counted, and rows beyond one are an error.
    exog : array_like
        The regressors. No constant is added.
    left, right : float, str or array_like
        The limits; one may be infinite. The defaults suit output scores. Limits that differ by row
        are an array, or with ``from_formula`` a column's name.
    scale : str or array_like, optional
        The regressors of log sigma, with a constant: an array, or with ``from_formula`` a formula
        such as ``"size + C(region)"``. Their coefficients take sigma's place in ``params``, under
        names that begin with ``scale-``.
    offset : str or array_like, optional
        Added to the latent mean: an array, or with ``from_formula`` a column's name.
    weights : array_like, optional
        Multiply each row's log-likelihood. Rows with a weight of zero are left out and counted.
    missing : {"none", "drop", "raise"}
        "drop" leaves out, and counts, the rows with a missing value. Otherwise they are an error.

    Attributes
    ----------
    nobs : int
        The number of rows in the likelihood.
    n_left, n_interior, n_right : int
        The numbers of rows on the left limit, between the limits, and on the right one.
    n_missing, n_zero_weight : int
        The numbers of rows dropped for each reason.

    See Also
    --------
    TobitModel : When rows beyond a limit stay in the sample, recorded at the limit.
    TwoStageDEA : To compute DEA scores and run this regression on them, with inference for both
        stages.

    Notes
    -----
    With :math:`\mu = z'\beta` and limits :math:`L` and :math:`R`, a row's likelihood is

    .. math:: \frac{\phi((y - \mu) / \sigma) / \sigma}
              {\Phi((R - \mu) / \sigma) - \Phi((L - \mu) / \sigma)}.

    It has no finite maximum if the sample is more dispersed than an exponential distribution.

    References
    ----------
    Simar, L. and Wilson, P. W. (2007). Estimation and inference in two-stage, semi-parametric
    models of production processes. *Journal of Econometrics*, 136, 31-64.

    Audibert, T. (2011). *Calcul et interprétation des scores d'efficience, programmation effective
    sous Scilab*. 2 December 2011.

    Examples
    --------
    >>> import dea_models as dm
    >>> data = dm.datasets.simulate_truncated(rng=0)
    >>> dm.TruncatedNormalModel.from_formula("y ~ z1 + z2", data, left=1).fit().converged
    True
    """

    _options = ("left", "right")

    def __init__(
        self,
        endog: Data,
        exog: Data,
        left: Data = 1,
        right: Data = np.inf,
        *,
        scale: Data = None,
        offset: Data = None,
        weights: Data = None,
        missing: Missing = "none",
    ) -> None:
        sample = self._read(endog, exog, weights, missing, left, right, scale, offset)
        limits = read_limits(left, right, truncated=True, sample=sample)
        super().__init__(sample, limits, read_response(sample.endog, limits))

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Table,
        subset: Subset = None,
        drop_cols: Sequence[str] | None = None,
        *,
        left: Data = 1,
        right: Data = np.inf,
        scale: Data = None,
        offset: Data = None,
        weights: Data = None,
        missing: str = "drop",
        eval_env: EvalEnv = 0,
        **kwargs: Any,
    ) -> Self:
        """Create the model from a formula and a table.

        Parameters
        ----------
        formula, data, subset, drop_cols, weights, missing, eval_env
            As in `TobitModel.from_formula`.
        left, right, scale, offset
            As in `TruncatedNormalModel`.
        **kwargs
            The further options of a subclass.

        Returns
        -------
        TruncatedNormalModel
        """
        return super().from_formula(
            formula,
            data,
            subset,
            drop_cols,
            left=left,
            right=right,
            scale=scale,
            offset=offset,
            weights=weights,
            missing=missing,
            eval_env=caller_namespace(eval_env),
            **kwargs,
        )


class TobitModel(LimitedModel):
    r"""Normal regression for a response that is recorded as the limit when it lies beyond it.

    Parameters
    ----------
    endog : array_like
        The response. Rows on a limit are censored.
    exog : array_like
        The regressors. No constant is added.
    left, right : float, str or array_like
        The limits; one may be infinite. Use ``left=1`` for output scores.
    scale, offset, weights, missing
        As in `TruncatedNormalModel`, whose attributes this model has too.
    beyond : {"raise", "censor"}
        Whether a response beyond a limit is an error, or is put on the limit, as in R and Stata.
        ``n_beyond`` counts such rows.

    See Also
    --------
    TruncatedNormalModel : When rows beyond a limit are absent from the sample.
    DoubleCensoredModel : For a response between 0 and 1, such as an input score.
    ScoreRegression : To explain efficiency scores while allowing for the error in their frontier.

    Notes
    -----
    With :math:`\mu = z'\beta`, a row's likelihood is :math:`\Phi((L - \mu) / \sigma)` at the left
    limit, :math:`\Phi((\mu - R) / \sigma)` at the right one, and
    :math:`\phi((y - \mu) / \sigma) / \sigma` between them. Where the limits differ by row,
    they can determine sigma even if every row is censored.

    References
    ----------
    Tobin, J. (1958). Estimation of relationships for limited dependent variables. *Econometrica*,
    26, 24-36.

    Audibert, T. (2011). *Calcul et interprétation des scores d'efficience, programmation effective
    sous Scilab*. 2 December 2011.

    Examples
    --------
    >>> import dea_models as dm
    >>> data = dm.datasets.simulate_tobit(rng=0)
    >>> list(dm.TobitModel.from_formula("y ~ z1 + z2", data).fit().params.index)
    ['Intercept', 'z1', 'z2', 'sigma']
    """

    _options = ("left", "right", "beyond")

    def __init__(
        self,
        endog: Data,
        exog: Data,
        left: Data = 0,
        right: Data = np.inf,
        *,
        scale: Data = None,
        offset: Data = None,
        weights: Data = None,
        missing: Missing = "none",
        beyond: Beyond = "raise",
    ) -> None:
        sample = self._read(endog, exog, weights, missing, left, right, scale, offset)
        limits = read_limits(left, right, truncated=False, sample=sample)
        sample, limits, response = self._apply_beyond(sample, limits, beyond)
        super().__init__(sample, limits, response)

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Table,
        subset: Subset = None,
        drop_cols: Sequence[str] | None = None,
        *,
        left: Data = 0,
        right: Data = np.inf,
        scale: Data = None,
        offset: Data = None,
        beyond: Beyond = "raise",
        weights: Data = None,
        missing: str = "drop",
        eval_env: EvalEnv = 0,
        **kwargs: Any,
    ) -> Self:
        """Create the model from a formula and a table.

        Parameters
        ----------
        formula : str
            ``"response ~ regressors"``, in patsy's syntax.
        data : DataFrame
            One row per observation.
        subset : array_like, optional
            A mask or index labels that select rows of `data`.
        drop_cols : list of str, optional
            Columns of the design to leave out.
        weights : str or array_like, optional
            A column's name, or a weight per row. A Series is aligned by index.
        missing : {"drop", "raise", "none"}
            By default rows with a missing value are left out and counted.
        eval_env : int or mapping
            Where other names in the formula are looked up: 0 is the caller's namespace, 1 its
            caller's, and -1 nowhere.
        left, right, scale, offset, beyond
            As in `TobitModel`.
        **kwargs
            The further options of a subclass.

        Returns
        -------
        TobitModel
        """
        return super().from_formula(
            formula,
            data,
            subset,
            drop_cols,
            left=left,
            right=right,
            scale=scale,
            offset=offset,
            beyond=beyond,
            weights=weights,
            missing=missing,
            eval_env=caller_namespace(eval_env),
            **kwargs,
        )


class DoubleCensoredModel(LimitedModel):
    """Normal regression for a response with two limits, such as an input score.

    Parameters
    ----------
    endog : array_like
        The response.
    exog : array_like
        The regressors. No constant is added.
    left, right : float, str or array_like
        The limits.
    likelihood : {"censored", "conditional"}
        Whether rows on a limit are censored, as in `TobitModel`, or left out and counted, as in
        `TruncatedNormalModel`.
    scale, offset, weights, missing
        As in `TruncatedNormalModel`, whose attributes this model has too.
    beyond : {"raise", "censor"}
        As in `TobitModel`.

    See Also
    --------
    TobitModel : For a response with one limit.
    LogTobitModel : To regress the logarithm of a score.
    ScoreRegression : To explain efficiency scores while allowing for the error in their frontier.

    References
    ----------
    Tobin, J. (1958). Estimation of relationships for limited dependent variables. *Econometrica*,
    26, 24-36.

    Audibert, T. (2011). *Calcul et interprétation des scores d'efficience, programmation effective
    sous Scilab*. 2 December 2011.

    Examples
    --------
    >>> import dea_models as dm
    >>> data = dm.datasets.simulate_double_censored(rng=0)
    >>> results = dm.DoubleCensoredModel.from_formula("y ~ z1 + z2", data).fit()
    >>> results.params[["Intercept", "z2", "sigma"]].round(1).tolist()
    [0.7, -0.1, 0.2]
    """

    _options = ("left", "right", "likelihood", "beyond")

    def __init__(
        self,
        endog: Data,
        exog: Data,
        left: Data = 0,
        right: Data = 1,
        likelihood: Likelihood = "censored",
        *,
        scale: Data = None,
        offset: Data = None,
        weights: Data = None,
        missing: Missing = "none",
        beyond: Beyond = "raise",
    ) -> None:
        truncated = is_conditional(likelihood)
        self.likelihood = likelihood
        sample = self._read(endog, exog, weights, missing, left, right, scale, offset)
        limits = read_limits(left, right, truncated, sample)
        sample, limits, response = self._apply_beyond(sample, limits, beyond)
        super().__init__(sample, limits, response)

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Table,
        subset: Subset = None,
        drop_cols: Sequence[str] | None = None,
        *,
        left: Data = 0,
        right: Data = 1,
        likelihood: Likelihood = "censored",
        scale: Data = None,
        offset: Data = None,
        beyond: Beyond = "raise",
        weights: Data = None,
        missing: str = "drop",
        eval_env: EvalEnv = 0,
        **kwargs: Any,
    ) -> Self:
        """Create the model from a formula and a table.

        Parameters
        ----------
        formula, data, subset, drop_cols, weights, missing, eval_env
            As in `TobitModel.from_formula`.
        left, right, likelihood, scale, offset, beyond
            As in `DoubleCensoredModel`.
        **kwargs
            The further options of a subclass.

        Returns
        -------
        DoubleCensoredModel
        """
        return super().from_formula(
            formula,
            data,
            subset,
            drop_cols,
            left=left,
            right=right,
            likelihood=likelihood,
            scale=scale,
            offset=offset,
            beyond=beyond,
            weights=weights,
            missing=missing,
            eval_env=caller_namespace(eval_env),
            **kwargs,
        )


class LogTobitModel(LimitedModel):
    r"""Normal regression for the logarithm of an efficiency score, limited at zero.

    Parameters
    ----------
    endog : array_like
        The scores themselves: all in (0, 1], or all 1 or more.
    exog : array_like
        The regressors. No constant is added.
    likelihood : {"censored", "conditional"}
        Whether scores of 1 are censored, or left out and counted.
    left, right : float, str or array_like
        The limits, on the log scale of the Notes. The default 0 is a score of 1.
    scale, offset, weights, missing
        As in `TruncatedNormalModel`, whose attributes this model has too.
    beyond : {"raise", "censor"}
        As in `TobitModel`, on the log scale. Scores must still keep to one side of 1.

    See Also
    --------
    TobitModel : To regress output scores themselves.
    DoubleCensoredModel : To regress input scores themselves.
    ScoreRegression : To explain efficiency scores while allowing for the error in their frontier.

    Notes
    -----
    The response is :math:`\ln(1 / \theta)` for input scores and :math:`\ln \delta` for output
    scores, so a positive coefficient always means less efficient. The log-likelihood,
    predictions, residuals and marginal effects are all on that log scale.

    References
    ----------
    Tobin, J. (1958). Estimation of relationships for limited dependent variables. *Econometrica*,
    26, 24-36.

    Audibert, T. (2011). *Calcul et interprétation des scores d'efficience, programmation effective
    sous Scilab*. 2 December 2011.

    Examples
    --------
    >>> import dea_models as dm
    >>> data = dm.datasets.simulate_log_tobit(rng=0)
    >>> results = dm.LogTobitModel.from_formula("y ~ z1 + z2", data).fit()
    >>> results.params[["Intercept", "z2", "sigma"]].round(1).tolist()
    [0.3, -0.1, 0.3]
    """

    _options = ("likelihood", "left", "right", "beyond")

    def __init__(
        self,
        endog: Data,
        exog: Data,
        likelihood: Likelihood = "censored",
        *,
        left: Data = 0,
        right: Data = np.inf,
        scale: Data = None,
        offset: Data = None,
        weights: Data = None,
        missing: Missing = "none",
        beyond: Beyond = "raise",
    ) -> None:
        truncated = is_conditional(likelihood)
        self.likelihood = likelihood
        sample = self._read(endog, exog, weights, missing, left, right, scale, offset)
        limits = read_limits(left, right, truncated, sample)
        logs, self._has_input_scores = log_distances(sample.endog)
        # The likelihood explains the logarithms, and ``endog`` keeps the scores.
        _, limits, response = self._apply_beyond(replace(sample, endog=logs), limits, beyond)
        super().__init__(sample, limits, response)

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Table,
        subset: Subset = None,
        drop_cols: Sequence[str] | None = None,
        *,
        likelihood: Likelihood = "censored",
        left: Data = 0,
        right: Data = np.inf,
        scale: Data = None,
        offset: Data = None,
        beyond: Beyond = "raise",
        weights: Data = None,
        missing: str = "drop",
        eval_env: EvalEnv = 0,
        **kwargs: Any,
    ) -> Self:
        """Create the model from a formula and a table.

        Parameters
        ----------
        formula, data, subset, drop_cols, weights, missing, eval_env
            As in `TobitModel.from_formula`.
        likelihood, left, right, scale, offset, beyond
            As in `LogTobitModel`.
        **kwargs
            The further options of a subclass.

        Returns
        -------
        LogTobitModel
        """
        return super().from_formula(
            formula,
            data,
            subset,
            drop_cols,
            likelihood=likelihood,
            left=left,
            right=right,
            scale=scale,
            offset=offset,
            beyond=beyond,
            weights=weights,
            missing=missing,
            eval_env=caller_namespace(eval_env),
            **kwargs,
        )

    @property
    def _response_note(self) -> str:
        name = f"1 / {self.endog_names}" if self._has_input_scores else self.endog_names
        return (
            f"The response is ln({name}), so a positive coefficient means less efficient. The "
            "limits, the log-likelihood and predictions are on that scale."
        )
