"""Regression constrained by sub-regressions."""

import inspect
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real
from types import MappingProxyType
from typing import Any, Literal, Self, TypeAlias, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..base._checks import check_choice, check_count, check_keywords, listing
from ..base._parallel import one_blas_thread
from ..base._typing import Data, EvalEnv, Floats, Missing, Seed, Subset, Table
from ..base._warnings import warn
from ..base.exceptions import ConvergenceWarning
from ..formula._data import Columns, as_frame, as_pandas, match_columns
from ..formula._formula import caller_namespace
from ..formula._sample import Sample, constant_column, sample_from_arrays
from ..regression._covariance import read_covariance_type
from ..regression._model import SampleModel
from ..resampling._runner import read_seed
from ._arguments import (
    check_subregressions,
    read_marginal_coef,
    read_start_sub_coef,
    with_intercept,
)
from ._dummies import Levels, dummy_names, encode_text, find_levels, with_dummies
from ._likelihood import JointLikelihood
from ._links import check_adjacency, read_adjacency
from ._options import FitOptions
from ._selection import check_selection
from ._system import ModelLayout, SubRegressionSystem
from .results import SubRegressionResults, SubRegressionResultsWrapper
from .search import find_structure
from .structure import Links, Structure

__all__ = ["ConstrainedSubRegression"]

Method: TypeAlias = Literal["ml", "alternating", "plugin", "marginal"]


class ConstrainedSubRegression(SampleModel):
    r"""Linear regression in which some covariates are themselves regressions on the others.

    It is meant for strongly correlated covariates. A *sub-regression* explains one *redundant*
    covariate by some of the others, which are called *free*. `fit` gives `SubRegressionResults`.

    Parameters
    ----------
    endog : array_like
        The response.
    exog : array_like
        The covariates. An intercept is added if no column is constant. Columns of words, such as
        Yes and No, become dummies named as in a formula.
    structure : list of str, dict, matrix, Structure or "auto"
        The sub-regressions: formulas such as ``"x3 ~ x1 + x2"``; a dict such as
        ``{"x3": ["x1", "x2"]}``; or a matrix with a 1 where the row's covariate is a regressor of
        the column's. "auto" calls `find_structure`. An empty one gives least squares.
    search : dict, optional
        Options of `find_structure`, for "auto". Its ``rng`` is 0 by default.
    missing : {"none", "drop", "raise"}
        "drop" leaves out, and counts, the rows with a missing value. Otherwise they are an error.

    Attributes
    ----------
    structure : Structure
        The sub-regressions.

    See Also
    --------
    find_structure : To search for the sub-regressions without fitting a response.
    Structure : To list or plot a set of sub-regressions.

    Notes
    -----
    With free covariates :math:`X_1` and redundant ones :math:`X_2`, the model is

    .. math:: y = X_1 A_1 + X_2 A_2 + e, \qquad X_2 = X_1 B + u,

    with independent normal errors. The fit keeps :math:`A_1 + B A_2` equal to the coefficients of
    the *marginal* regression of :math:`y` on :math:`X_1`. The parameters are the main regression's
    coefficients, the sub-regressions' (named like ``x3 ~ x1``), and then the sigmas.

    References
    ----------
    Thery, C. (2015). *Model-based covariable decorrelation in linear regression (CorReg):
    application to missing data and to steel industry*. PhD thesis.

    Examples
    --------
    >>> import dea_models as dm
    >>> data = dm.datasets.simulate_subregressions(n_free=3, n_redundant=1, size=2, rng=0)
    >>> model = dm.ConstrainedSubRegression.from_formula("y ~ x1 + x2 + x3 + x4", data)
    >>> list(model.fit().coef.index)
    ['Intercept', 'x1', 'x2', 'x3', 'x4']
    """

    structure: Structure
    _system: SubRegressionSystem
    _levels: Levels = MappingProxyType({})  # The default serves saved models that lack it.

    def __init__(
        self,
        endog: Data,
        exog: Data,
        structure: Links = "auto",
        *,
        search: Mapping[str, Any] | None = None,
        missing: Missing = "none",
    ) -> None:
        self._levels = find_levels(exog)
        sample = sample_from_arrays(endog, encode_text(exog, self._levels, "exog"), None, missing)
        if sample.weights is not None:
            raise ValueError("ConstrainedSubRegression takes no weights.")
        self._constant = constant_column(sample.exog.values)
        sample = with_intercept(sample, self._constant)
        names = sample.exog.names[1:]
        covariates = sample.exog.values[:, 1:]
        if not names:
            raise ValueError("The model needs a covariate.")
        if len(covariates) < 3:
            raise ValueError(f"The model needs 3 rows or more, and has {len(covariates)}.")
        if np.ptp(sample.response) == 0:
            raise ValueError("The model needs a response that varies, and this one is constant.")

        self.structure = self._read_structure(structure, search, sample)
        check_adjacency(self.structure._links, names, covariates)
        self._system = SubRegressionSystem.from_adjacency(self.structure._links)
        self._centers = np.append(0.0, covariates.mean(axis=0))

        super().__init__(sample, 1, self._extra_param_names(sample.exog.names))
        self.df_resid = float(self.nobs - len(sample.exog.names))
        self._init_keys = ["structure"]
        check_subregressions(self._layout(), self.structure)

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Table,
        subset: Subset = None,
        drop_cols: Sequence[str] | None = None,
        *,
        structure: Links = "auto",
        search: Mapping[str, Any] | None = None,
        missing: str = "drop",
        eval_env: EvalEnv = 0,
        **kwargs: Any,
    ) -> Self:
        """Create the model from a formula and a table.

        Parameters
        ----------
        formula, data, subset, drop_cols, missing, eval_env
            As in `TobitModel.from_formula`.
        structure, search
            As in `ConstrainedSubRegression`.
        **kwargs
            The further options of a subclass.

        Returns
        -------
        ConstrainedSubRegression
        """
        return super().from_formula(
            formula,
            data,
            subset,
            drop_cols,
            structure=structure,
            search=search,
            missing=missing,
            eval_env=caller_namespace(eval_env),
            **kwargs,
        )

    def _read_structure(
        self, structure: Links, search: Mapping[str, Any] | None, sample: Sample
    ) -> Structure:
        """Read the user's structure, or search for one."""
        names = sample.exog.names[1:]
        if isinstance(structure, str) and structure == "auto":
            options: dict[str, Any] = {"rng": 0}
            if search:
                _, *known_options = inspect.signature(find_structure).parameters
                check_keywords("search", search, known_options)
                options.update(search)
            return find_structure(pd.DataFrame(sample.exog.values[:, 1:], columns=names), **options)
        if search is not None:
            raise ValueError("search applies to structure='auto' only.")
        terms = dummy_names(self._levels) if sample.design is None else sample.design.terms
        return Structure(names, read_adjacency(structure, names, terms))

    def _extra_param_names(self, columns: list[str]) -> list[str]:
        """Name the parameters that follow the main regression's coefficients."""
        redundant = self.structure.redundant
        link_names = [
            f"{redundant[k]} ~ {columns[j]}"
            for k, j in zip(self._system.link_equations, self._system.sources, strict=True)
        ]
        sigma_names = [f"{name} ~ sigma" for name in redundant]
        return [*link_names, "sigma", *sigma_names]

    def _layout(self) -> ModelLayout:
        return ModelLayout(self._system, self._centers, self._observations())

    def fit(
        self,
        method: Method = "ml",
        selection: Any = None,
        *,
        tuning: Literal["cv", "bic"] = "cv",
        marginal_coef: Data = None,
        start_sub_coef: pd.DataFrame | None = None,
        maxiter: int = 1000,
        cov_type: str = "nonrobust",
        cov_kwds: Mapping[str, Any] | None = None,
        use_t: bool | None = True,
        constraint_alpha: float = 0.05,
        rng: Seed = 0,
    ) -> SubRegressionResults:
        """Estimate the main regression and the sub-regressions.

        Parameters
        ----------
        method : {"ml", "alternating", "plugin", "marginal"}
            "marginal" regresses y on the free covariates. "plugin" then regresses its residuals on
            those of the sub-regressions (step A). "alternating" takes turns between step A and step
            B, which refits the sub-regressions with the main regression held fixed. "ml" maximises
            the likelihood under the constraint.
        selection : {"lasso", "elasticnet", "ridge"} or scikit-learn estimator, optional
            Replaces least squares in the marginal step and in step A. The named ones standardise
            the columns, and an estimator gets them as they are. Standard errors are then NaN.
        tuning : {"cv", "bic"}
            How a named selection's penalty is chosen: by ten-fold cross-validation, or by BIC.
        marginal_coef : Series, dict or array_like, optional
            The intercept and the free covariates' coefficients, in place of the marginal step.
            Standard errors take them as known.
        start_sub_coef : DataFrame, optional
            Where "alternating" and "ml" start, shaped like the results' ``sub_coef``. The default
            is least squares, from which "alternating" does not move. From another start it has no
            standard errors.
        maxiter : int
            The most iterations to take.
        cov_type, cov_kwds
            As in `TobitModel.fit`.
        use_t : bool
            Whether tests and intervals use the t distribution, as least squares does. With G
            clusters it has G - 1 degrees of freedom.
        constraint_alpha : float
            The level of `SubRegressionResults.test_constraint`. The standard errors, p-values and
            intervals that it rejects are NaN. 0 withholds none, and takes the structure as true.
        rng : int or numpy.random.Generator
            Shuffles the folds of the cross-validation.

        Returns
        -------
        SubRegressionResults
        """
        check_choice("method", method, get_args(Method))
        check_selection(selection, tuning)
        check_count("maxiter", maxiter, 1)
        if not (isinstance(constraint_alpha, Real) and 0 <= constraint_alpha < 1):
            raise ValueError(
                f"constraint_alpha must be at least 0 and below 1, not {constraint_alpha!r}."
            )
        if start_sub_coef is not None and method not in ("alternating", "ml"):
            raise ValueError("start_sub_coef applies to method='alternating' and 'ml' only.")
        covariance = read_covariance_type(cov_type, cov_kwds, self._need_data().rows)

        layout = self._layout()
        table = layout.centered_table()
        fit_options = FitOptions(
            method=method,
            selection=selection,
            tuning=tuning,
            seed=int(read_seed(rng).generate_state(1)[0]),
            marginal=read_marginal_coef(marginal_coef, layout, self.structure),
            start=read_start_sub_coef(start_sub_coef, layout, self.structure),
            maxiter=maxiter,
        )
        fit_options.check_main_regression(self._system, table, self._columns)
        with one_blas_thread():
            fit = fit_options.fit(self._system, table, self._centers)
            results = SubRegressionResults(self, fit, covariance, use_t, float(constraint_alpha))
        if not results.converged:
            warn(results._why_not_converged(), ConvergenceWarning)
        return SubRegressionResultsWrapper(results)

    def _likelihood(self, params: ArrayLike) -> JointLikelihood:
        return JointLikelihood(self._system, self._layout().raw_table(), self._read_params(params))

    def loglikeobs(self, params: ArrayLike) -> Floats:
        """Evaluate each row's log-density of y and the redundant covariates, given the free ones.

        Parameters
        ----------
        params : array_like
            All the parameters. They need not meet the constraint.

        Returns
        -------
        ndarray
        """
        return self._likelihood(params).loglikeobs()

    def score_obs(self, params: ArrayLike) -> Floats:
        """Return the analytic gradient of each row's `loglikeobs`."""
        return self._likelihood(params).score_obs()

    def score(self, params: ArrayLike) -> Floats:
        """Return the sum of `score_obs`."""
        return self.score_obs(params).sum(axis=0)

    def hessian(self, params: ArrayLike) -> Floats:
        """Return the analytic second derivatives of the log-likelihood."""
        return self._likelihood(params).hessian()

    def predict(self, params: ArrayLike, exog: Data = None) -> Floats:
        """Evaluate the main regression for given parameters.

        Parameters
        ----------
        params : array_like
            All the parameters.
        exog : array_like, optional
            Rows of covariates; the model's own by default.

        Returns
        -------
        ndarray
        """
        x = self._regressors(exog, False).values
        coef = self._system.split(self._read_params(params)).coef
        return x @ coef

    def _regressors(self, exog: Data, transform: bool, free_only: bool = False) -> Columns:
        """Build the design of new rows. With ``free_only`` they need no redundant covariate."""
        exog = as_pandas(exog)
        if exog is None:
            return super()._regressors(exog, transform)
        needed = [self._columns[j] for j in self._system.free] if free_only else self._columns
        design = self.data.design
        if (
            transform
            and design is not None
            and isinstance(exog, pd.DataFrame | pd.Series | Mapping)
        ):
            if free_only:
                exog = design.completed(exog, needed)
            return super()._regressors(exog, transform)
        return self._regressors_without_formula(exog, needed_covariates=needed[1:])

    def _free_regressors(self, exog: Data, transform: bool) -> Columns:
        return self._regressors(exog, transform, free_only=True)

    def _regressors_without_formula(self, exog: Data, needed_covariates: list[str]) -> Columns:
        """Match new rows to the design by name or by position. Absent covariates are zeros."""
        columns = self._columns
        if isinstance(exog, Mapping):
            exog = as_frame(exog)
        is_pandas = isinstance(exog, pd.DataFrame | pd.Series)
        if is_pandas and self._levels:
            exog = with_dummies(as_frame(exog), self._levels)

        # By position, the number of columns tells which they are.
        n_given = np.shape(exog)[-1]
        if (is_pandas and self._named) or n_given == len(needed_covariates):
            given = needed_covariates
        else:
            given = columns[1:]
            if n_given == len(columns):
                given.insert(0 if self._constant is None else self._constant, "Intercept")

        rows = match_columns(exog, given, self._named, "exog")
        values = np.zeros((len(rows.values), len(columns)))
        values[:, [columns.index(name) for name in given]] = rows.values
        if "Intercept" in given and np.ptp(values[:, 0]) != 0:
            raise ValueError(
                f"exog has a column too many. The covariates are {listing(columns[1:])}."
            )
        values[:, 0] = 1.0
        return replace(rows, values=values, names=columns)

    def _dummy_groups(self) -> list[list[str]]:
        """List the dummies of each category that has a reference level."""
        design = self.data.design
        if design is None:
            return list(dummy_names(self._levels).values())
        groups = [columns for term, columns in design.terms.items() if term in design.levels]
        return [columns for columns in groups if all("[T." in name for name in columns)]
