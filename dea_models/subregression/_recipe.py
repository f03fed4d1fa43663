"""A fit's choices, applied to any rows: the sample, a bootstrap replicate, or a fold."""

from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..base._typing import Floats, Ints
from ..formula._functions import pack, screened, unpack
from ..regression._basis import check_rank, triangle
from ._estimation import Estimate, Estimator
from ._selection import Selection
from ._system import Coefficients, System


@dataclass(frozen=True)
class Recipe:
    """``marginal`` and ``start`` are for centred covariates. ``penalties`` are tuned if None."""

    method: str
    selection: Any
    tuning: str
    seed: int
    marginal: Floats | None
    start: Floats | None
    maxiter: int
    penalty_search: str
    penalties: tuple[float | None, float | None] = (None, None)

    def __getstate__(self) -> dict[str, Any]:
        # An estimator of the user's may not load under another scikit-learn, and results must.
        plain = self.selection is None or isinstance(self.selection, str | tuple)
        return vars(self) if plain else vars(self) | {"selection": pack(self.selection)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if isinstance(state["selection"], tuple):
            state = state | {"selection": screened("selection", *state["selection"])}
        vars(self).update(state)

    @property
    def no_errors(self) -> str | None:
        """Why there are no analytic standard errors, if so."""
        if self.depends_on_start:
            return (
                "From start_sub_coef, the alternating estimates depend on the start, and have no "
                "standard errors or bootstrap. Use method='ml'."
            )
        if self.selection is not None:
            return (
                "Selection makes analytic standard errors invalid. Use bootstrap() for inference."
            )
        return None

    @property
    def depends_on_start(self) -> bool:
        """Whether the start's error stays in the estimates, however many rows there are."""
        return self.method == "alternating" and self.start is not None

    def without_estimator(self) -> "Recipe":
        """Drop an estimator of the user's. If it was fitted before, it may hold rows."""
        if self.selection is None or isinstance(self.selection, str):
            return self
        return replace(self, selection=("lost", "remove_data() has removed it"))

    def check(self, system: System, rows: Floats, names: list[str]) -> None:
        """Refuse a sample on which least squares has no answer."""
        if self.selection is not None:
            return
        used = system.free if self.method == "marginal" else np.arange(system.width)
        if len(rows) <= len(used):
            remedy = "Pass selection='lasso', or use fewer covariates."
            if len(rows) >= 2 * len(system.free):  # With fewer, least squares is too noisy.
                remedy = (
                    f"Pass method='marginal', which needs only {len(system.free)} and suits "
                    "tight sub-regressions. Where they are loose, pass selection='lasso'."
                )
            raise ValueError(f"{len(rows)} rows are too few for {len(used)} coefficients. {remedy}")
        check_rank(triangle(rows[:, used]), [names[j] for j in used])

    def fit(
        self, system: System, rows: Floats, centers: Floats
    ) -> tuple[Estimator, Estimate, "Recipe"]:
        """Estimate on centred rows. Returns this recipe too, with its penalties as tuned."""
        if self.selection is None:
            estimator = Estimator(system, rows)
            found = estimator.estimate(self.method, self.marginal, self.start, self.maxiter)
            return estimator, found, self
        chosen = self.selection
        given = unpack("selection", *chosen) if isinstance(chosen, tuple) else chosen
        options = given, self.tuning, self.seed, self.penalty_search == "thorough"
        first = Selection(*options, self.penalties[0])
        shift = centers[system.free[1:]]

        def on_raw_columns(columns: Floats, response: Floats) -> Floats:
            coef = first(columns + shift, response)
            return np.append(coef[0] + shift @ coef[1:], coef[1:])

        def residuals_from(train: Ints) -> Floats:
            fold = Estimator(system, rows[train], on_raw_columns)
            marginal = fold.marginal() if self.marginal is None else self.marginal
            links = fold.separate if self.start is None else self.start
            effects = np.zeros(len(system.redundant))
            return fold.residuals(Coefficients(marginal, effects, links), rows)

        second = Selection(*options, self.penalties[1], residuals_from)
        estimator = Estimator(system, rows, on_raw_columns, second)
        found = estimator.estimate(self.method, self.marginal, self.start, self.maxiter)
        penalties = first.penalty, second.penalty
        # A copy, so that a later change to the user's estimator leaves the refits alone.
        return estimator, found, replace(self, selection=deepcopy(chosen), penalties=penalties)
