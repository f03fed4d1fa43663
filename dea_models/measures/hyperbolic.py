"""The hyperbolic measure. It is built from public names alone, as a measure of your own can be."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..base._options import ReturnsToScale
from ..base._typing import Data, EvalEnv, Floats, Ints, Mask, Missing, Subset, Table
from ..frontier._measure import Measure
from ..frontier._model import FrontierModel, formula_method
from ..frontier._peers import TargetResults
from ..frontier._results import ModelT
from ..frontier._rows import Rows
from ..frontier._shortcuts import Shortcuts
from ..frontier._solver import Solved, Solver
from ..frontier._units import Units
from ..frontier._wording import Wording

__all__ = ["HyperbolicDEA", "HyperbolicResults"]

# After a step of this size, the relative error of t is at most its square.
_SMALL_STEP = 1e-7
# Far from the frontier, a step about halves or doubles t.
_MOST_STEPS = 100


@dataclass(frozen=True, kw_only=True)
class HyperbolicMeasure(Measure):
    """The least t for which (t x, y / t) is feasible (Färe, Grosskopf and Lovell 1985)."""

    name = "hyperbolic"
    label = "Hyperbolic"
    purpose = "One factor cuts the inputs and raises the outputs"
    options = ("orientation", "rts", "super_efficiency")
    orientations = ("both",)

    def distances(self, reference_set: Rows, rows: Rows, solver: Solver) -> Floats:
        """Follow the hyperbola to the frontier, by steps along its tangents.

        From the point (t x, y / t), let b be the largest feasible step in the direction of that
        point's own values. The score then lies between t (1 - b) and t / (1 + b), whose ratio is
        1 - b^2. Each round moves to the nearer of those bounds, so t never overshoots.
        """
        has_peers = _has_peers(reference_set, rows, solver)
        # Infeasible programmes are slow, so the first reference row stands in for such rows.
        x = np.where(has_peers[..., None], rows.inputs, reference_set.inputs[..., :1, :])
        y = np.where(has_peers[..., None], rows.outputs, reference_set.outputs[..., :1, :])
        t = np.ones(has_peers.shape)
        is_moving = has_peers.copy()
        for _ in range(_MOST_STEPS):
            inputs = x * t[..., None]
            outputs = y / t[..., None]
            b = solver.largest_step(
                reference_set,
                inputs,
                outputs,
                cut_inputs=inputs,
                raise_outputs=outputs,
                rts=self.rts,
            )
            bound = np.where(b > 0, t / (1 + abs(b)), t * (1 + abs(b)))
            t = np.where(is_moving, bound, t)
            is_moving &= abs(b) > _SMALL_STEP
            if not is_moving.any():
                break
        return np.where(has_peers & ~is_moving, 1 / t, np.nan)

    @property
    def shortcuts(self) -> Shortcuts:
        return _HyperbolicShortcuts(self)

    @property
    def wording(self) -> Wording:
        return _HyperbolicWording(self)


def _has_peers(reference_set: Rows, rows: Rows, solver: Solver) -> Mask:
    """Mark the rows for which some t is feasible.

    A peer may use no input that the row lacks, and the peers together must make every output that
    it makes. That depends on the zeros alone, so it is decided with 1 for each positive value.
    """
    if rows.inputs.all() and reference_set.outputs.all():
        return np.ones(rows.inputs.shape[:-1], bool)
    signs = reference_set.sides._replace(
        inputs=np.sign(reference_set.inputs), outputs=np.sign(reference_set.outputs)
    )
    outputs = np.sign(rows.outputs)
    b = solver.largest_step(
        Rows(signs),
        np.sign(rows.inputs),
        outputs,
        cut_inputs=np.zeros(rows.inputs.shape),
        raise_outputs=outputs,
        rts="crs",
    )
    return 1 + b > _SMALL_STEP  # The peers can make this share of each output.


class _HyperbolicShortcuts(Shortcuts):
    stacks_up_to = 80

    def solve(self, rows: Rows, solver: Solver) -> Solved:
        t = super().solve(rows, solver).scores
        # This is the direction of the straight line from (x, y) to (t x, y / t).
        evidence = solver.peers(
            rows,
            cut_inputs=t[:, None] * rows.inputs,
            raise_outputs=rows.outputs,
            rts=self.measure.rts,
        )
        return Solved(t, evidence)

    def efficient_subset(self, rows: Rows, solver: Solver) -> Ints:
        return solver.efficient_subset(rows, self.measure.rts)


class _HyperbolicWording(Wording):
    move = "hyperbolic move"

    def notes(self, units: Units) -> list[str]:
        notes = [
            "A score of 0.8 means that the unit could do with 80% of each input, and at the same "
            "time make 1 / 0.8 = 125% of each output."
        ]
        if self.measure.super_efficiency:
            notes.append(
                "Efficient units are scored against the others alone, so they can exceed 1."
            )
        return notes

    def index_notes(self, units: Units) -> list[str]:
        return [
            "A hyperbolic score moves inputs and outputs at once, so its changes are about half "
            "those of a radial score."
        ]


class HyperbolicResults(TargetResults[ModelT]):
    """Hyperbolic scores, in (0, 1], with their peers, slacks and targets.

    Made by `HyperbolicDEA.fit`. With super-efficiency an efficient unit scores 1 or more, and is
    still its own target. In `predict`, a new unit beyond the frontier scores above 1.

    Attributes
    ----------
    model, n_resolved
        As in `DEAResults`.
    """


class HyperbolicDEA(FrontierModel["HyperbolicResults[HyperbolicDEA]"]):
    r"""The hyperbolic measure, in which one factor both cuts the inputs and raises the outputs.

    It needs no choice between the input and the output orientation. If all values are positive,
    every unit reaches every frontier, so super-efficiency and productivity indexes are never
    infeasible, even under variable returns. `fit` gives `HyperbolicResults`.

    Parameters
    ----------
    inputs, outputs, groups, unit, missing
        As in `DEA`. No value may be negative.
    rts : {"vrs", "crs", "nirs", "ndrs"}
        The returns to scale.
    super_efficiency : bool
        Whether efficient units are scored against the others alone, which gives them 1 or more.
    orientation : {"both"}, optional
        Both sides always move.

    See Also
    --------
    DEA : To scale all inputs, or all outputs, by one factor.
    DirectionalDEA : To move both sides along a straight line, or to cut bad outputs.
    ScoreRegression : To learn what explains the scores.

    Notes
    -----
    The score of a unit :math:`(x_0, y_0)` is

    .. math:: \min \{t : X'\lambda \le t x_0,\ Y'\lambda \ge y_0 / t,\ \lambda \ge 0\},

    with :math:`\lambda` restricted as in `DEA`. Under constant returns it is the square root of
    Farrell's input score.

    References
    ----------
    Färe, R., Grosskopf, S. and Lovell, C. A. K. (1985). *The Measurement of Efficiency of
    Production*. Boston: Kluwer-Nijhoff.

    Examples
    --------
    >>> import dea_models as dm
    >>> dm.HyperbolicDEA(inputs=[1, 2, 4], outputs=[1, 4, 2], rts="crs").fit().scores.round(3)
    array([0.707, 1.   , 0.5  ])
    """

    measure_class = HyperbolicMeasure
    results_class = HyperbolicResults

    def __init__(
        self,
        *,
        inputs: Data,
        outputs: Data,
        rts: ReturnsToScale = "vrs",
        groups: Data = None,
        unit: Data = None,
        super_efficiency: bool = False,
        orientation: str | None = None,
        missing: Missing = "none",
    ) -> None:
        super().__init__(
            inputs=inputs,
            outputs=outputs,
            rts=rts,
            groups=groups,
            unit=unit,
            super_efficiency=bool(super_efficiency),
            orientation=orientation,
            missing=missing,
        )

    @classmethod
    @formula_method
    def from_formula(  # type: ignore[override]
        cls,
        formula: str,
        data: Table,
        *,
        rts: ReturnsToScale = "vrs",
        groups: Data = None,
        unit: Data = None,
        super_efficiency: bool = False,
        orientation: str | None = None,
        missing: Missing = "drop",
        subset: Subset = None,
        eval_env: EvalEnv = 0,
    ) -> Self:
        """Create the model from a formula and a table.

        Parameters
        ----------
        formula, data, groups, unit, missing, subset, eval_env
            As in `DEA.from_formula`.
        rts, super_efficiency, orientation
            As in `HyperbolicDEA`.

        Returns
        -------
        HyperbolicDEA
        """
        return cls._from_formula(
            formula,
            data,
            subset,
            eval_env,
            rts=rts,
            groups=groups,
            unit=unit,
            super_efficiency=super_efficiency,
            orientation=orientation,
            missing=missing,
        )
