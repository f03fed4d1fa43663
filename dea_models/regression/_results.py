"""Results with statsmodels' tests, and files that later releases open."""

from collections.abc import Callable, Sequence
from os import PathLike
from typing import BinaryIO, ClassVar, NoReturn, TypeAlias

import numpy as np
import pandas as pd
import patsy
from numpy.typing import ArrayLike
from statsmodels.base.model import (
    GenericLikelihoodModelResults,
    LikelihoodModelResults,
    LikelihoodResultsWrapper,
)
from statsmodels.iolib import summary2
from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable
from statsmodels.stats.contrast import (
    ContrastResults,
    MultiCompResult,
    WaldTestResults,
    t_test_multi,
)
from statsmodels.tools.sm_exceptions import ValueWarning

from ..base._checks import check_alpha, check_choice, listing
from ..base._typing import Data, Floats, Ints, Labelled
from ..base._warnings import warn
from ..base.exceptions import InferenceWarning
from ..display._summary import estimates_table, facts_table, make_summary
from ..display._summary2 import make_summary2
from ..display._views import Facts, ReprData, estimates_glance
from ..formula._data import Columns
from ..storage._saving import Saveable, save
from ._compat import patsy_engine
from ._covariance import CovarianceType
from ._model import SampleModel
from ._observations import Observations
from ._pairwise import level_pairs

# Text such as "x1 = x2", a matrix R, or a pair (R, q).
Hypothesis: TypeAlias = str | Sequence[str] | ArrayLike | tuple[ArrayLike, ArrayLike]


def chi2_test(statistic: float | Floats, df: int) -> ContrastResults:
    """Refer a statistic to the chi-squared distribution."""
    return ContrastResults(
        chi2=statistic, df_denom=df, statistic=statistic, distribution="chi2", distargs=(df,)
    )


def hotelling_test(statistic: float | Floats, df: int, cluster_df: int) -> ContrastResults:
    """Refer a Wald statistic W from G clusters to Hotelling's law, with ``cluster_df`` = G - 1.

    For q constraints, ``W (G - q) / (q (G - 1))`` is F(q, G - q). For one it is the square of
    t(G - 1). The plain ``W / q`` rejects far too often with many constraints and few clusters.
    """
    df_denom = max(cluster_df - df + 1, 1)
    return ContrastResults(F=statistic * df_denom / (cluster_df * df), df_denom=df_denom, df_num=df)


class SaveableFit(Saveable):
    """Gives ``save`` statsmodels' ``remove_data`` option."""

    remove_data: Callable[[], None]

    def save(self, fname: str | PathLike[str] | BinaryIO, remove_data: bool = False) -> None:
        """Save the results in a format that every later release opens.

        Parameters
        ----------
        fname : str, path or binary file
            Where to write.
        remove_data : bool
            Whether to call `remove_data` first. As in statsmodels, that changes these results.
        """
        if remove_data:
            self.remove_data()
        save(self, fname)


class FittedResults(SaveableFit, GenericLikelihoodModelResults):
    """The base of results. The covariance is ``cov_root @ cov_root.T``."""

    def __init__(
        self,
        model: SampleModel,
        params: Floats,
        cov_root: Floats,
        choice: CovarianceType,
        use_t: bool | None,
    ) -> None:
        if use_t is None:  # With G clusters, t(G - 1) is far closer than the normal law.
            use_t = choice.kind == "cluster"
        self._cov_root, self._cov_choice = cov_root, choice
        self.__dict__.update(vars(LikelihoodModelResults(model, params, cov_root @ cov_root.T)))
        self.endog, self.exog, self.nobs = model.endog, model.exog, model.nobs
        self.df_model, self.df_resid = model.df_model, model.df_resid
        self.n_missing, self.use_t = model.n_missing, use_t
        self.cov_type, self.cov_kwds = choice.kind, {"description": choice.description}
        if choice.kind == "cluster":
            self.n_groups = choice.n_clusters if choice.crossed is None else tuple(choice.sizes)
            if choice.df_correction:
                self.df_resid_inference = choice.n_clusters - 1
        self._cache: dict[str, object] = {}
        self._data_attr = ["endog", "exog"]
        self._data_in_cache = ["score_obsv"]

    def remove_data(self) -> None:
        """Drop every row's values and labels. Summaries, tests and new rows' predictions remain."""
        self.model._forget_rows()
        super().remove_data()
        self._cov_choice = self._cov_choice.without_rows()

    def get_nlfun(self, fun: Callable[[Floats], Floats]) -> NoReturn:
        """Raise an error, as in statsmodels."""
        raise NotImplementedError(
            "There is no get_nlfun. For a function of the parameters, use the delta method with "
            "cov_params(), or evaluate it on a bootstrap's draws."
        )

    def _repr_data(self) -> ReprData:
        facts = [("Model", type(self.model).__name__), ("Dep. Variable", self.model.endog_names)]
        facts += [("Rows", self.nobs), ("Covariance", self.cov_type)]
        facts += [("Converged", "NO, so these are not estimates")] * (not self.converged)
        return estimates_glance(self, self.model.exog_names, facts, self._notes())

    @property
    def _observed(self) -> Observations:
        return self.model._observations()

    def _rows(self, exog: Data, transform: bool) -> Columns:
        """Build the regressors of new rows, or return those of the fit."""
        return self.model._regressors(exog, transform)

    def _constraints(self, r_matrix: Hypothesis) -> tuple[Floats, Floats]:
        names = self.model.exog_names
        try:
            parsed = patsy.DesignInfo(names).linear_constraint(r_matrix)
        except patsy.PatsyError as error:
            raise ValueError(
                f"Cannot read the hypothesis: {error}\nThe parameters are {listing(names, 20)}."
            ) from None
        return parsed.coefs, parsed.constants

    def _term_columns(self) -> dict[str, list[str]]:
        design = self.model.data.design
        return {name: [name] for name in self._observed.columns} if design is None else design.terms

    def _need_estimate(self, what: str) -> None:
        if not np.isfinite(self._cov_root).all():
            raise ValueError(f"{what} needs an estimate, and this fit did not converge.")

    @property
    def _is_clustered(self) -> bool:
        return self.cov_type == "cluster"

    @property
    def _cluster_df(self) -> int:
        """The number of clusters, less one."""
        return self._cov_choice.n_clusters - 1

    def _wald(self, matrix: Floats, values: Floats) -> tuple[float, int]:
        """Return the statistic and its rank.

        statsmodels' pseudo-inverse would drop a constraint whose regressor has large units.
        """
        rank = int(np.linalg.matrix_rank(matrix))
        if self._is_clustered and rank > self._cluster_df:
            warn(
                f"A joint test of {rank} constraints needs more than {rank} units or clusters, so "
                "it is NaN. Test fewer at a time.",
                InferenceWarning,
            )
            return np.nan, rank
        root = matrix @ self._cov_root
        sizes = np.linalg.norm(root, axis=1)
        sizes[sizes == 0] = 1.0
        left, spread, _ = np.linalg.svd(root / sizes[:, None], full_matrices=False)
        keep = spread > 1e-11 * spread[0]
        if not keep.any():  # The model fixes these parameters.
            return np.nan, len(matrix)
        whitened = ((matrix @ self.params - values) / sizes) @ left[:, keep] / spread[keep]
        return float(whitened @ whitened), int(keep.sum())

    def _f_test(self, statistic: float | Floats, df: int) -> ContrastResults:
        """Refer a Wald statistic to the F distribution."""
        df_denom = getattr(self, "df_resid_inference", self.df_resid)
        if self._is_clustered and df_denom == self._cluster_df:
            return hotelling_test(statistic, df, self._cluster_df)
        return ContrastResults(F=statistic / df, df_denom=df_denom, df_num=df)

    @property
    def _df_inference(self) -> float | None:
        """The degrees of freedom of t tests, or None where tests are normal."""
        return getattr(self, "df_resid_inference", self.df_resid) if self.use_t else None

    def _estimates_table(
        self, xname: Sequence[str] | None, alpha: float, rows: slice | Ints = slice(None)
    ) -> SimpleTable:
        names = list(np.array(self.model.exog_names)[rows]) if xname is None else xname
        parts = (part[rows] for part in (self.params, self.bse, self.pvalues, self.conf_int(alpha)))
        estimates, errors, pvalues, bounds = parts
        return estimates_table(
            names, estimates, errors, pvalues, bounds, alpha, "t" if self.use_t else "z"
        )

    def summary(
        self,
        yname: str | None = None,
        xname: Sequence[str] | None = None,
        title: str | None = None,
        alpha: float = 0.05,
    ) -> Summary:
        """Tabulate the facts of the fit and its estimates, with notes on how to read them.

        Parameters
        ----------
        yname, xname, title : optional
            Replace the names of the response and of the parameters, and the title.
        alpha : float
            0.05 gives 95% intervals.

        Returns
        -------
        statsmodels.iolib.summary.Summary
        """
        facts = facts_table(title or self._title, *self._facts(yname))
        return make_summary([facts, *self._tables(xname, alpha)], self._notes())

    def summary2(
        self,
        yname: str | None = None,
        xname: Sequence[str] | None = None,
        title: str | None = None,
        alpha: float = 0.05,
        float_format: str = "%.4f",
    ) -> summary2.Summary:
        """Tabulate the facts of the fit and its estimates in DataFrames.

        Parameters
        ----------
        yname, xname, title, alpha
            As in `summary`.
        float_format : str
            How to write the estimates.

        Returns
        -------
        statsmodels.iolib.summary2.Summary
        """
        table = summary2.summary_params(self, None, xname, alpha, self.use_t)
        left, right = self._facts2(yname)
        return make_summary2(title or self._title, left, right, table, float_format, self._notes())

    def _facts2(self, yname: str | None) -> tuple[Facts, Facts]:
        """Return the facts of `summary2`, which by default are those of `summary`."""
        return self._facts(yname)

    def _tables(self, xname: Sequence[str] | None, alpha: float) -> list[SimpleTable]:
        return [self._estimates_table(xname, alpha)]

    def conf_int(self, alpha: float = 0.05) -> Floats:
        """Compute confidence intervals from the standard errors.

        Parameters
        ----------
        alpha : float
            0.05 gives 95% intervals.

        Returns
        -------
        DataFrame or ndarray
            A row of lower and upper bounds per parameter.
        """
        check_alpha(alpha)
        return super().conf_int(alpha)

    def t_test(
        self, r_matrix: Hypothesis, cov_p: ArrayLike | None = None, use_t: bool | None = None
    ) -> ContrastResults:
        """Test linear hypotheses one by one.

        Parameters
        ----------
        r_matrix : str, array_like or tuple
            Hypotheses such as ``"x1 = x2, x3 = 1"``, a matrix R, or a pair (R, q).
        cov_p : array_like, optional
            Another covariance of the parameters.
        use_t : bool, optional
            Whether to use the t distribution instead of the normal.

        Returns
        -------
        statsmodels.stats.contrast.ContrastResults
        """
        with patsy_engine():
            return super().t_test(self._constraints(r_matrix), cov_p, use_t)

    def wald_test(
        self,
        r_matrix: Hypothesis,
        cov_p: ArrayLike | None = None,
        invcov: ArrayLike | None = None,
        use_f: bool | None = None,
        df_constraints: int | None = None,
        scalar: bool = True,
    ) -> ContrastResults:
        """Test linear hypotheses jointly.

        Parameters
        ----------
        r_matrix : str, array_like or tuple
            Hypotheses such as ``"x1 = x2, x3 = 1"``, a matrix R, or a pair (R, q).
        cov_p, invcov : array_like, optional
            Another covariance of the parameters, or an inverse covariance of the constraints.
        use_f : bool, optional
            Whether to use the F distribution instead of the chi-squared.
        df_constraints : int, optional
            Replaces the number of independent constraints.
        scalar : bool
            False gives the statistic as a 1 by 1 array.

        Returns
        -------
        statsmodels.stats.contrast.ContrastResults
        """
        matrix, values = self._constraints(r_matrix)
        if cov_p is not None or invcov is not None:
            with patsy_engine():
                options = cov_p, invcov, use_f, df_constraints, scalar
                return super().wald_test((matrix, values), *options)
        self._need_estimate("A Wald test")
        statistic, rank = self._wald(matrix, values[:, 0])
        if rank < len(matrix):
            warn(
                f"The covariance of the {len(matrix)} constraints has rank {rank}: some repeat "
                "others, or there are too few replicates.",
                ValueWarning,
            )
        df = rank if df_constraints is None else df_constraints
        shaped: float | Floats = statistic if scalar else np.full((1, 1), statistic)
        if self.use_t if use_f is None else use_f:
            return self._f_test(shaped, df)
        return chi2_test(shaped, df)

    def wald_test_terms(
        self,
        skip_single: bool = False,
        extra_constraints: Sequence[tuple[str, Hypothesis]] | None = None,
        combine_terms: Sequence[str] | None = None,
        scalar: bool = True,
    ) -> WaldTestResults:
        """Test each term of the formula, with all its columns at once.

        Parameters
        ----------
        skip_single : bool
            Whether to leave out the terms that have one column.
        extra_constraints : list of (str, array_like), optional
            More tests, each with a name.
        combine_terms : list of str, optional
            For each string, a joint test of all the terms whose name contains it.
        scalar : bool
            False gives each statistic as a 1 by 1 array.

        Returns
        -------
        statsmodels.stats.contrast.WaldTestResults
        """
        names, terms = np.array(self.model.exog_names), self._term_columns()
        if not any(np.isin(columns, names).any() for columns in terms.values()):
            terms = {name: [name] for name in names}
        rows = {
            term: np.eye(len(names))[np.isin(names, columns)] for term, columns in terms.items()
        }
        tests = {term: matrix for term, matrix in rows.items() if len(matrix) > skip_single}
        for part in combine_terms or []:
            check_choice("combine_terms", part, [part] if part in " ".join(rows) else rows)
            tests[part] = np.vstack([matrix for term, matrix in rows.items() if part in term])
        table = {}
        for term, matrix in (tests | dict(extra_constraints or [])).items():
            test = self.wald_test(matrix, scalar=scalar)
            df = [test.df_num, test.df_denom] if self.use_t else [test.df_denom]
            table[term] = [test.statistic, float(test.pvalue), *df]
        columns = ["statistic", "pvalue", "df_constraint", "df_denom"][: 3 + self.use_t]
        frame = pd.DataFrame(list(table.values()), list(table), columns)
        return WaldTestResults(None, "F" if self.use_t else "chi2", None, table=frame)

    def t_test_pairwise(
        self,
        term_name: str,
        method: str | Sequence[str] = "hs",
        alpha: float = 0.05,
        factor_labels: Sequence[str] | None = None,
    ) -> MultiCompResult:
        """Compare each pair of levels of a categorical term.

        Parameters
        ----------
        term_name : str
            The term, as written in the formula.
        method : str or list of str
            The correction for multiple tests, as in `statsmodels.stats.multitest.multipletests`.
        alpha : float
            The significance level.
        factor_labels : list of str, optional
            Names for the levels.

        Returns
        -------
        statsmodels.stats.contrast.MultiCompResult
        """
        design = self.model.data.design
        if design is None:
            raise ValueError("t_test_pairwise needs a model made with from_formula.")
        pairs = level_pairs(term_name, design, self.model.exog_names, factor_labels)
        with patsy_engine():
            table = t_test_multi(
                self, pairs["contrasts"], method, alpha, contrast_names=pairs["contrast_labels"]
            )
        return MultiCompResult(result_frame=table, **pairs)


class FittedResultsWrapper(SaveableFit, LikelihoodResultsWrapper):
    """Labels results for pandas data. Subclasses must go through ``populate_wrapper``."""

    _wrap_methods: ClassVar[dict[str, str]] = {"conf_int": "columns"}

    def _repr_data(self) -> ReprData:
        return self._results._repr_data()

    def cov_params(
        self,
        r_matrix: ArrayLike | None = None,
        column: int | Sequence[int] | None = None,
        scale: float | None = None,
        cov_p: ArrayLike | None = None,
        other: ArrayLike | None = None,
    ) -> Labelled:
        """Return the covariance of the parameters, or of ``r_matrix @ params``, or of a part."""
        cov = self._results.cov_params(r_matrix, column, scale, cov_p, other)
        whole = r_matrix is None and column is None
        return self._results.model.data.wrap_output(cov, "cov") if whole else cov
