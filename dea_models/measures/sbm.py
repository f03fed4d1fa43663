"""The slacks-based measure."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from ..base._advice import Advice
from ..base._checks import name_rows
from ..base._options import Orientation, ReturnsToScale
from ..base._typing import Data, Floats, Ints, Missing
from ..frontier._measure import Advance, Counted, Found, Rows
from ..frontier._model import FrontierModel
from ..frontier._peers import MoveResults, found_moves
from ..frontier._results import Source
from ..frontier._units import Units
from ._slack_measures import SlackMeasure

if TYPE_CHECKING:
    from ..envelope._measures import SlacksBased

__all__ = ["SBM", "SBMResults"]

# The super form divides by what is left of the outputs, which is little beyond this score.
_EXTREME = 10.0


@dataclass(frozen=True, kw_only=True)
class SlacksBasedMeasure(SlackMeasure):
    name, label, title = "sbm", "Slacks-based (SBM)", "Slacks-Based Measure"
    purpose = "Every excess and shortfall, with bad outputs"
    options, rising = ("orientation", "rts", "bad", "super_efficiency"), True

    def _engine(self, rows: Rows, workers: int) -> "SlacksBased":
        from ..envelope._measures import SlacksBased

        return SlacksBased(rows.sides, self.rts, workers, self.orientation)

    def distances(self, reference_set: Rows, rows: Rows, workers: int) -> Counted:
        return self._engine(reference_set, workers).distances(rows.sides)

    def efficient_subset(self, rows: Rows, workers: int) -> Ints:
        return self._engine(rows, workers).efficient_subset()

    def solve(self, rows: Rows, workers: int, advance: Advance) -> Found:
        engine = self._engine(rows, workers)
        found = found_moves(engine.solve(), engine)
        advance(len(found.scores))
        return found

    def apart(self, rows: Rows, found: Found, efficient: Ints, advance: Advance) -> Counted:
        scores, n_resolved = found.engine.apart(efficient)
        advance(len(efficient))
        return scores, n_resolved

    def notes(self, units: Units) -> list[str]:
        meaning = (
            "A score is 1 with no slack, that is, no excess input and no output shortfall. It "
            "falls as each slack grows relative to the unit's own value."
        )
        apart = "Efficient units are scored against the others alone."
        return [meaning, *[apart] * self.super_efficiency]

    def extreme(self, units: Units, efficiency: Floats, rows: Data) -> list[str]:
        if not (far := efficiency > _EXTREME).any():
            return []
        remedy = Advice("Check those rows' data, and report ranks or medians.")
        if units.bad_names and self.orientation != "input" and self.rts in ("vrs", "ndrs"):
            most = 1 + len(units.output_names) / len(units.bad_names)
            remedy = Advice("{} With {rts:crs}, no score exceeds {:.3g}.", remedy, most)
        doubt = (
            "The programme is nearly infeasible in {}, or the data there are outliers. Such rows "
            "lie so far beyond the other units that they score up to {:.4g}, which can ruin a mean "
            "or a regression. {}"
        )
        return [Advice(doubt, name_rows(rows[far]), efficiency[far].max(), remedy)]


class SBMResults(MoveResults[Source]):
    """Slacks-based scores, in (0, 1] in every orientation, with their peers, slacks and targets.

    Made by `SBM.fit`. With super-efficiency an efficient unit scores 1 or more, and is still its
    own target. In `predict`, a new unit beyond the frontier also scores 1 or more.

    Attributes
    ----------
    model, n_resolved
        As in `DEAResults`.
    """


class SBM(FrontierModel["SBMResults[SBM]"]):
    r"""Tone's slacks-based measure, which counts every excess and shortfall as inefficiency.

    `fit` gives `SBMResults`.

    Parameters
    ----------
    inputs, outputs, groups, unit, missing
        As in `DEA`. No value may be negative.
    bad : array_like, optional
        Undesirable outputs, such as emissions.
    orientation : {"both", "input", "output"}, optional
        Whose slacks count: both sides' (the default), the inputs', or the good and bad outputs'.
    rts : {"vrs", "crs", "nirs", "ndrs"}
        The returns to scale.
    super_efficiency : bool
        Whether efficient units are scored against the others alone, which gives them 1 or more. The
        others keep their scores. An infeasible programme gives NaN and an `InfeasibleWarning`. A
        score above 10 brings the same warning.

    See Also
    --------
    DEA : To scale all inputs, or all outputs, by one factor.
    DirectionalDEA : For negative data, or bad outputs that cannot be cut without losing good ones.
    ScoreRegression : To learn what explains the scores.

    Notes
    -----
    With the slacks :math:`s^x = x_0 - X'\lambda`, :math:`s^y = Y'\lambda - y_0` and
    :math:`s^b = b_0 - B'\lambda`, none of them negative, the score is

    .. math:: \min \frac{1 - \text{mean}(s^x / x_0)}{1 + \text{mean}(s^y / y_0,\ s^b / b_0)}.

    Each mean is over the unit's values that are not zero, and a zero brings a `ZeroValueWarning`.
    In super-efficiency a bad output of zero still counts, as the limit of ever smaller ones.

    References
    ----------
    Tone, K. (2001). A slacks-based measure of efficiency in data envelopment analysis. *European
    Journal of Operational Research*, 130, 498-509.

    Tone, K. (2002). A slacks-based measure of super-efficiency in data envelopment analysis.
    *European Journal of Operational Research*, 143, 32-41.

    Tone, K. (2003). Dealing with undesirable outputs in DEA: a slacks-based measure (SBM) approach.
    GRIPS Research Report Series I-2003-0005.

    Examples
    --------
    >>> import dea_models as dm
    >>> dm.SBM(inputs=[[1, 1], [1, 2], [2, 2], [4, 4]], outputs=[1, 1, 1, 1]).fit().scores
    array([1.  , 0.75, 0.5 , 0.25])
    """

    _kind, _results = SlacksBasedMeasure, SBMResults
    orientation: str | None
    super_efficiency: bool

    def __init__(
        self,
        *,
        inputs: Data,
        outputs: Data,
        bad: Data = None,
        orientation: Orientation | Literal["both"] | None = None,
        rts: ReturnsToScale = "vrs",
        groups: Data = None,
        unit: Data = None,
        super_efficiency: bool = False,
        missing: Missing = "none",
    ) -> None:
        data = {"inputs": inputs, "outputs": outputs, "bad": bad, "groups": groups, "unit": unit}
        ranked = bool(super_efficiency)
        super().__init__(
            **data, missing=missing, orientation=orientation, rts=rts, super_efficiency=ranked
        )
