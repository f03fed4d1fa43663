"""The tests, predictions and effects of `TwoStageResults`, which its second stage computes."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from statsmodels.stats.contrast import ContrastResults, MultiCompResult, WaldTestResults

from ..base._typing import Data, Labelled
from ..base._warnings import warn
from ..base.exceptions import InferenceWarning
from ..limited._expectations import Which
from ..measures.radial.model import DEA
from ..measures.radial.results import DEAResults
from ..regression._margins import By
from ..regression._results import Hypothesis
from ..regression.effects import MarginalEffects, PredictionResults
from ..resampling._spread import Draws
from ..resampling.results import BootstrapResults
from . import _notes
from ._inference import with_bootstrap, with_jackknife
from ._jackknife import Jackknife
from ._plan import SecondStageDesign


class PostEstimation:
    """The methods of `LimitedResults`, with the inference of ``cov_type``."""

    frontier: DEAResults[DEA]
    regression: Any
    boot: BootstrapResults
    _plan: SecondStageDesign
    _jackknife: Jackknife | None
    _delta_method: bool

    @cached_property
    def _inference(self) -> Any:
        """The second stage, with the replicates' covariance in place of its likelihood's."""
        fit = self.regression._results
        if self._jackknife is None:
            results = with_bootstrap(fit, Draws(self.boot._usable), self._delta_method)
        else:
            results = with_jackknife(fit, self._jackknife)
        wrapper = type(self.regression)
        return wrapper(results)

    @property
    def _share_efficient(self) -> float:
        return float(np.mean(self.frontier.efficient))

    def cov_params(
        self,
        r_matrix: ArrayLike | None = None,
        column: int | Sequence[int] | None = None,
        scale: float | None = None,
        cov_p: ArrayLike | None = None,
        other: ArrayLike | None = None,
    ) -> Labelled:
        """Return the covariance of the parameters, or of linear functions of them.

        Parameters
        ----------
        r_matrix, column, scale, cov_p, other
            As in `LimitedResults.cov_params`.

        Returns
        -------
        DataFrame or ndarray
        """
        return self._inference.cov_params(
            r_matrix, column=column, scale=scale, cov_p=cov_p, other=other
        )

    def t_test(
        self, r_matrix: Hypothesis, cov_p: ArrayLike | None = None, use_t: bool | None = None
    ) -> ContrastResults:
        """Test linear hypotheses one by one, with the inference of `cov_type`.

        Parameters
        ----------
        r_matrix, cov_p, use_t
            As in `LimitedResults.t_test`.

        Returns
        -------
        statsmodels.stats.contrast.ContrastResults
        """
        return self._inference.t_test(r_matrix, cov_p=cov_p, use_t=use_t)

    def f_test(
        self, r_matrix: Hypothesis, cov_p: ArrayLike | None = None, invcov: ArrayLike | None = None
    ) -> ContrastResults:
        """Test linear hypotheses jointly by an F test, with the inference of `cov_type`.

        Parameters
        ----------
        r_matrix, cov_p, invcov
            As in `LimitedResults.f_test`.

        Returns
        -------
        statsmodels.stats.contrast.ContrastResults
        """
        return self._inference.f_test(r_matrix, cov_p=cov_p, invcov=invcov)

    def wald_test(
        self,
        r_matrix: Hypothesis,
        cov_p: ArrayLike | None = None,
        invcov: ArrayLike | None = None,
        use_f: bool | None = None,
        df_constraints: int | None = None,
        scalar: bool = True,
    ) -> ContrastResults:
        """Test linear hypotheses jointly, with the inference of `cov_type`.

        Parameters
        ----------
        r_matrix, cov_p, invcov, use_f, df_constraints, scalar
            As in `LimitedResults.wald_test`.

        Returns
        -------
        statsmodels.stats.contrast.ContrastResults
        """
        return self._inference.wald_test(
            r_matrix,
            cov_p=cov_p,
            invcov=invcov,
            use_f=use_f,
            df_constraints=df_constraints,
            scalar=scalar,
        )

    def wald_test_terms(
        self,
        skip_single: bool = False,
        extra_constraints: Sequence[tuple[str, Hypothesis]] | None = None,
        combine_terms: Sequence[str] | None = None,
        scalar: bool = True,
    ) -> WaldTestResults:
        """Test each term of the formula, with the inference of `cov_type`.

        Parameters
        ----------
        skip_single, extra_constraints, combine_terms, scalar
            As in `LimitedResults.wald_test_terms`.

        Returns
        -------
        statsmodels.stats.contrast.WaldTestResults
        """
        return self._inference.wald_test_terms(
            skip_single,
            extra_constraints=extra_constraints,
            combine_terms=combine_terms,
            scalar=scalar,
        )

    def t_test_pairwise(
        self,
        term_name: str,
        method: str | Sequence[str] = "hs",
        alpha: float = 0.05,
        factor_labels: Sequence[str] | None = None,
    ) -> MultiCompResult:
        """Compare each pair of levels of a categorical term, with the inference of `cov_type`.

        Parameters
        ----------
        term_name, method, alpha, factor_labels
            As in `LimitedResults.t_test_pairwise`.

        Returns
        -------
        statsmodels.stats.contrast.MultiCompResult
        """
        return self._inference.t_test_pairwise(
            term_name, method=method, alpha=alpha, factor_labels=factor_labels
        )

    def get_margeff(
        self,
        at: str = "overall",
        method: str = "dydx",
        atexog: Mapping[Any, Any] | None = None,
        dummy: bool = False,
        count: bool = False,
        *,
        which: Which = "mean",
        by: By = "column",
    ) -> MarginalEffects:
        """Compute each regressor's marginal effect, with the inference of `cov_type`.

        Parameters
        ----------
        at, method, atexog, dummy, count, which, by
            As in `LimitedResults.get_margeff`.

        Returns
        -------
        MarginalEffects
        """
        return self._inference.get_margeff(
            at, method=method, atexog=atexog, dummy=dummy, count=count, which=which, by=by
        )

    def predict(
        self,
        exog: Data = None,
        transform: bool = True,
        *,
        which: Which = "mean",
        left: Data = None,
        right: Data = None,
        scale: Data = None,
        offset: Data = None,
    ) -> Labelled:
        """Predict the second stage's response, or a probability, for each row.

        Parameters
        ----------
        exog, transform, which, left, right, scale, offset
            As in `LimitedResults.predict`.

        Returns
        -------
        Series or ndarray
        """
        return self._inference.predict(
            exog,
            transform=transform,
            which=which,
            left=left,
            right=right,
            scale=scale,
            offset=offset,
        )

    def get_prediction(
        self,
        exog: Data = None,
        transform: bool = True,
        *,
        which: Which = "mean",
        row_labels: Data = None,
        average: bool = False,
        agg_weights: Data = None,
        left: Data = None,
        right: Data = None,
        scale: Data = None,
        offset: Data = None,
    ) -> PredictionResults:
        """Predict with standard errors and intervals, with the inference of `cov_type`.

        Parameters
        ----------
        exog, transform, which, row_labels, average, agg_weights, left, right, scale, offset
            As in `LimitedResults.get_prediction`.

        Returns
        -------
        PredictionResults

        Warns
        -----
        InferenceWarning
            If the units are few, or many are efficient, or most frontiers hold a single unit. The
            level of the scores then has a bias that the jackknife cannot see, so the robust
            standard errors and intervals are NaN.
        """
        predictions = self._inference.get_prediction(
            exog,
            transform=transform,
            which=which,
            row_labels=row_labels,
            average=average,
            agg_weights=agg_weights,
            left=left,
            right=right,
            scale=scale,
            offset=offset,
        )
        if self._jackknife is None or self._jackknife.refusal:
            return predictions
        causes = [
            *_notes.biased_level(self._jackknife, self._share_efficient),
            *_notes.single_unit_frontiers(self._plan.identity, self.frontier._units.members),
        ]
        for cause in causes:
            warn(cause, InferenceWarning)
        if causes:
            return predictions._without_errors()
        return predictions
