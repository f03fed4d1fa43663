"""A constrained fit's covariance, less the inference that the test of its constraint rejects."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from statsmodels.stats.contrast import MultiCompResult
from statsmodels.stats.multitest import multipletests

from ..base._checks import listing
from ..base._typing import Floats, Mask
from ..display._views import Facts
from ..regression._covariance import CovarianceType, sandwich_root
from ..regression._results import FittedResults
from ._estimation import ConstrainedEstimator
from ._hausman import UNCONSTRAINED, HausmanTest, hausman_test
from ._influence import EstimatingEquations, changes_in_params
from ._options import FitOptions
from ._system import Coefficients, ModelLayout, ParameterBlocks
from .constraint import ConstraintTestResults


class ConstrainedResults(FittedResults):
    """Results whose inference is NaN wherever the test of their constraint rejects.

    ``_cov_root`` stays whole, since a combination of the parameters has a test of its own.
    """

    _fit_options: FitOptions
    _coefficients: Coefficients
    # The test, or why there is none.
    _hausman: HausmanTest | str = (
        "These results were saved with no test of the constraint. Fit again."
    )

    @property
    def _layout(self) -> ModelLayout:
        return self.model._layout()

    @property
    def _blocks(self) -> ParameterBlocks:
        return self._layout.system.split(self.params)

    def _estimating_equations(self, estimator: ConstrainedEstimator) -> EstimatingEquations:
        return EstimatingEquations(
            estimator=estimator,
            coefficients=self._coefficients,
            method=self.method,
            known_marginal=self._fit_options.marginal is not None,
        )

    def _changes_in_params(self, changes: Floats) -> Floats:
        layout = self._layout
        return changes_in_params(changes, layout.system, self._coefficients, layout.centers)

    def _estimate_cov_root(
        self, estimator: ConstrainedEstimator, covariance: CovarianceType, df_resid: float
    ) -> Floats:
        """Return F such that F F' is the covariance of ``params``."""
        equations = self._estimating_equations(estimator)
        if covariance.kind == "nonrobust":
            root = equations.nonrobust_root(df_resid)
        else:
            k_params = int(len(estimator.rows) - df_resid)
            root = sandwich_root(equations.row_influence(), covariance, k_params)
        return self._changes_in_params(root)

    def _other_covariance(self, kind: str) -> Floats:
        """Return a covariance that allows for the constraint, as the likelihood's own does not."""
        if not np.isfinite(self._cov_root).all():
            return np.full(self._cov_root.shape, np.nan)
        layout = self._layout
        covariance = CovarianceType(kind)
        estimator = ConstrainedEstimator(layout.system, layout.centered_table())
        test = self._hausman
        if isinstance(test, HausmanTest):
            test = hausman_test(
                estimator, self._fit_options, layout.centers, covariance, test.alpha
            )
        root = self._estimate_cov_root(estimator, covariance, self.df_resid)
        return self._masked_covariance(root, test)

    @property
    def covjac(self) -> Floats:
        """The "nonrobust" covariance. It is NaN after a selection."""
        return self._other_covariance("nonrobust")

    @property
    def covjhj(self) -> Floats:
        """The "HC0" sandwich. It is NaN after a selection."""
        return self._other_covariance("HC0")

    def _need_estimate(self, what: str) -> None:
        if self._fit_options.why_no_standard_errors is not None:
            raise ValueError(self._fit_options.why_no_standard_errors)
        super()._need_estimate(what)

    def _is_withheld(self, r_matrix: Floats, test: HausmanTest | str | None = None) -> Mask:
        """Mark the rows whose combination of the leading parameters gets no inference.

        The test of the constraint is the fit's own by default.
        """
        if test is None:
            test = self._hausman
        withheld = np.zeros(len(r_matrix), dtype=bool)
        if self.method == "marginal":  # A2 = 0 is assumed, and not estimated.
            redundant = self._layout.system.redundant
            uses_a2 = r_matrix[:, redundant].any(axis=1)
            uses_others = np.delete(r_matrix, redundant, axis=1).any(axis=1)
            withheld |= uses_a2 & ~uses_others
        if isinstance(test, HausmanTest):
            withheld |= test.rejects(r_matrix)
        return withheld

    def _masked_covariance(self, root: Floats, test: HausmanTest | str) -> Floats:
        """Return the covariance, with NaN in the row and column of each withheld parameter."""
        withheld = self._is_withheld(np.eye(len(root)), test)
        return np.where(withheld[:, None] | withheld, np.nan, root @ root.T)

    def _predict_from_free(self, exog: Floats) -> tuple[Floats, Floats]:
        """Return X1 (A1 + B A2), and its standard errors by the delta method.

        Its derivative is X1 in A1, X1 B in A2, and A2_k x in the coefficient of a regressor x of
        sub-regression k.
        """
        system, blocks = self._layout.system, self._blocks
        x = exog.copy()
        x[:, system.redundant] = x[:, system.free] @ system.b_matrix(blocks.b)[system.free]
        a2 = blocks.coef[system.redundant]
        jacobian = np.hstack([x, x[:, system.sources] * a2[system.link_equations]])
        root = jacobian @ self._cov_root[: system.n_coef + system.n_links]
        return x @ blocks.coef, np.linalg.norm(root, axis=1)

    def test_constraint(self) -> ConstraintTestResults:
        """Test the constraint by comparing the fit with least squares on all the covariates.

        This is Hausman's test, with the fit's ``cov_type``. The null is that no sub-regression
        leaves out a free covariate; for "marginal", that the redundant covariates have no effect.
        It includes any ``marginal_coef`` that was given.

        Returns
        -------
        ConstraintTestResults

        Raises
        ------
        ValueError
            If there is no constraint, or least squares has no estimate.
        """
        if isinstance(self._hausman, str):
            raise ValueError(self._hausman)
        names = self._observed.columns
        return ConstraintTestResults(self._hausman, self.params[: len(names)], names)

    def cov_params(
        self,
        r_matrix: ArrayLike | None = None,
        column: int | Sequence[int] | None = None,
        scale: float | None = None,
        cov_p: ArrayLike | None = None,
        other: ArrayLike | None = None,
    ) -> Floats:
        """Return the covariance of the parameters, or of ``r_matrix @ params``, or of a part."""
        if r_matrix is None or cov_p is not None:
            return super().cov_params(r_matrix, column, scale, cov_p, other)
        # A withheld parameter must not spread its NaN to combinations that leave it out.
        unmasked = self._cov_root @ self._cov_root.T
        if scale is not None:
            unmasked = unmasked * scale
        cov = super().cov_params(r_matrix, column, scale=None, cov_p=unmasked, other=other)
        withheld_rows = self._is_withheld(np.atleast_2d(r_matrix))
        if other is None:
            withheld_columns = withheld_rows
        else:
            withheld_columns = self._is_withheld(np.atleast_2d(other))
        withheld = np.reshape(withheld_rows[:, None] | withheld_columns, np.shape(cov))
        return np.where(withheld, np.nan, cov)

    def _wald(self, matrix: Floats, values: Floats) -> tuple[float, int]:
        if self._is_withheld(matrix).any():
            return np.nan, len(matrix)
        return super()._wald(matrix, values)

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
        term_name, method, alpha, factor_labels
            As in `LimitedResults.t_test_pairwise`. A withheld pair counts among the tests, and is
            never rejected.

        Returns
        -------
        statsmodels.stats.contrast.MultiCompResult
        """
        pairs = super().t_test_pairwise(term_name, method, alpha, factor_labels)
        table = pairs.result_frame
        pvalues = table["P>|t|" if self.use_t else "P>|z|"]
        # statsmodels would reject a NaN, or spread it to the other pairs. It warns of an exact 1.
        filled = pvalues.fillna(np.nextafter(1.0, 0.0))
        methods = [method] if isinstance(method, str) else method
        for name in methods:
            rejected, corrected, _, _ = multipletests(filled, alpha, name)
            table[f"pvalue-{name}"] = np.where(pvalues.isna(), np.nan, corrected)
            table[f"reject-{name}"] = rejected
        return pairs

    def _constraint_facts(self) -> tuple[Facts, Facts]:
        if isinstance(self._hausman, str):
            return [], []
        return self.test_constraint()._facts()

    def _constraint_notes(self) -> list[str]:
        """Say what is withheld and why, or why nothing was tested."""
        test = self._hausman
        if isinstance(test, str):
            return [] if test == UNCONSTRAINED else [test]
        table = self.test_constraint().table
        if test.pvalue < test.alpha:
            cause = (
                f"Least squares rejects the constraint (p = {test.pvalue:.3g}), so the estimates "
                "that rest on it have no standard errors, p-values or intervals."
            )
        elif table["withheld"].any():
            cause = (
                f"The constraint moves {listing(table.index[table['withheld']], 20)} significantly "
                "away from least squares, so the standard error, p-value and interval of each are "
                "withheld."
            )
        else:
            return []
        return [f"{cause} See test_constraint(). For least squares, fit with structure=[]."]
