"""The directional distance."""

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np

from ..base._checks import check_choice, name_rows
from ..base._options import ReturnsToScale
from ..base._typing import Data, Ints, Mask, Missing
from ..display._views import Facts
from ..envelope._technology import Sides, snap
from ..formula._data import index_of
from ..frontier._measure import Advance, Counted, Found, Measure, NewRows, Rows, ShortfallMeasure
from ..frontier._model import FrontierModel
from ..frontier._peers import MoveResults, found_moves
from ..frontier._reading import Signed, on_rows, reusable, table_of
from ..frontier._results import Source
from ..frontier._units import Units
from ._directions import NAMED, Direction, check_bad_direction, given_direction, named_direction
from ._disposability import Disposability, DisposabilityMeasure

if TYPE_CHECKING:
    from ..envelope._directional import Directional

__all__ = ["DirectionalDEA", "DirectionalResults"]

_MEANINGS = {
    "both": "cut its inputs{} and raise its outputs, all by 10%",
    "output": "raise its outputs by 10%{}",
    "input": "cut its inputs by 10%",
    "bad": "cut its bad outputs by 10%, with the same inputs and good outputs",
}


@dataclass(frozen=True, kw_only=True)
class DirectionalMeasure(DisposabilityMeasure, ShortfallMeasure):
    """Its orientation is the direction's name, or "given" if ``own`` holds the direction."""

    name, label, title = "directional", "Directional", "Directional Distance"
    purpose = "More good and less bad output at once"
    options = ("orientation", "direction", "rts", "bad", "disposability")
    sides, stacks_to = ("both", "output", "input", "bad"), 80
    defaults: ClassVar = {use: {"orientation": "output"} for use in ("index", "indicator")}

    @property
    def _saving(self) -> bool:
        return self.orientation in ("input", "bad")

    def pinned(self, units: Units) -> Self:
        if not self.orientation.startswith("range"):
            return self
        groups = (units.sides.take(rows) for rows in units.members)
        own = units.gather([named_direction(self.orientation, each, each) for each in groups])
        return replace(self, orientation="given", own=own)

    @property
    def signed(self) -> Signed:
        own_data = {"both": (), "output": ("input",), "input": ("output",), "bad": ()}
        return own_data.get(self.orientation, ("input", "output", "zero")) * (self.rts == "vrs")

    @property
    def arbitrary(self) -> list[str]:
        doubt = (
            "With this direction, the size of the coefficients depends on the direction's length."
        )
        return [doubt] * (self.orientation not in self.sides)

    @property
    def incomparable(self) -> str:
        return len(self.arbitrary) * (
            "a ratio of its scores would depend on the direction's length. Choose "
            "{direction:both}, {direction:output}, {direction:input} or {direction:bad}"
        )

    def on(self, units: Units) -> Self:
        if self.orientation == "bad":
            check_bad_direction(units)
        return self

    def on_new(self, new: NewRows) -> Self:
        if self.own is None:
            return super().on_new(new).on(new.units)
        direction = on_rows(self.for_new("direction", new), new.table, "direction")
        return replace(self, own=given_direction(direction, new.units, new.index))

    def _moves(self, reference_set: Rows, rows: Rows) -> Sides:
        own, (x, y, _) = rows.own, rows.sides
        values = (
            named_direction(self.orientation, reference_set.sides, rows.sides)
            if own is None
            else own
        )
        return Sides(*np.split(values, np.cumsum([x.shape[-1], y.shape[-1]]), axis=-1))

    def _engine(self, rows: Rows, workers: int) -> "Directional":
        from ..envelope._directional import Directional

        return Directional(rows.sides, self.rts, workers, self.strong)

    def distances(self, reference_set: Rows, rows: Rows, workers: int) -> Counted:
        side = self.orientation
        moves = side if side in ("output", "input", "bad") else self._moves(reference_set, rows)
        found, n_resolved = self._engine(reference_set, workers).distances(rows.sides, moves)
        return snap(found), n_resolved

    def efficient_subset(self, rows: Rows, workers: int) -> Ints:
        return self._engine(rows, workers).efficient_subset()

    def solve(self, rows: Rows, workers: int, advance: Advance) -> Found:
        moves = self._engine(rows, workers).solve(self._moves(rows, rows))
        advance(len(moves.scores))
        return found_moves(moves)

    @property
    def setting(self) -> Facts:
        return [("Direction", self.orientation), *super().setting[1:]]

    def notes(self, units: Units) -> list[str]:
        name = self.orientation
        tenth = "of its direction" if name == "given" else "of the way to the best values"
        bad = {"both": " and bad outputs", "output": " and cut its bad outputs by as much"}
        move = _MEANINGS.get(name, f"move a tenth {tenth}").format(
            bad.get(name, "") * bool(units.bad_names)
        )
        notes = [f"A score of 0 is efficient, and 0.1 means that the unit could {move}."]
        if self.own is not None:
            means = zip(units.names, self.own.mean(axis=0), strict=True)
            notes.append(f"Mean direction: {', '.join(f'{n} {g:.4g}' for n, g in means)}.")
        return notes

    def index_notes(self, units: Units) -> list[str]:
        if self.orientation != "bad":
            return []
        return ["Changes are measured in the bad outputs alone, at given inputs and good outputs."]

    def no_score(self, units: Units, rows: Mask) -> str:
        return (
            f"There is no range to move through in {name_rows(units.rows[rows])}. Such units are "
            "the best in every variable that moves, and their scores are NaN."
        )


class DirectionalResults(MoveResults[Source]):
    """Directional distances, of 0 or more, with their peers, slacks and targets.

    Made by `DirectionalDEA.fit`. `efficiency` is ``1 - score`` in the directions "input" and
    "bad", and otherwise ``1 / (1 + score)``. Under weak disposability, part of a peer may stand
    idle, using inputs but producing nothing. Its weight includes that part.

    Attributes
    ----------
    model, n_resolved
        As in `DEAResults`.
    """


class DirectionalDEA(FrontierModel["DirectionalResults[DirectionalDEA]"]):
    r"""The directional distance: how far a unit could move in a chosen direction.

    `fit` gives `DirectionalResults`.

    Parameters
    ----------
    inputs, outputs, groups, unit, missing
        As in `DEA`. Values may be negative under "vrs" with no bad outputs, wherever the
        direction is not the unit's own data.
    bad : array_like, optional
        Undesirable outputs, such as emissions.
    direction : str, dict or array_like
        The way in which a unit moves towards the frontier:

        - "both", "output" or "input": by a share of its own values, on both sides or on one. Bad
          outputs fall whenever good outputs rise.
        - "bad": by a share of its own bad outputs, with the same inputs and good outputs. Every
          unit needs a positive bad output.
        - "range": towards the best value of each variable, which suits negative data.
          "range-output" and "range-input" do that on one side only.
        - A dict from variables to numbers, or to a value per unit. Variables that it leaves out do
          not move. With `from_formula`, its values may name columns.
        - An array with a value for each input, output and bad output.
    rts : {"vrs", "crs", "nirs", "ndrs"}
        The returns to scale.
    disposability : {"weak", "strong"}
        How bad outputs are treated. Under "weak", a unit on the frontier must give up good outputs
        to cut them, so the dirtiest unit can be efficient. Under "strong" they are bounded as
        inputs are, and a unit that emits more than a peer is never the better for it.

    See Also
    --------
    DEA : To scale the inputs alone, or the outputs alone, with no bad outputs.
    SBM : To let each variable improve by its own share, with no direction to choose.
    Malmquist : For the Malmquist-Luenberger index, with ``measure="directional"``.

    Notes
    -----
    The score is the largest t with :math:`X'(\lambda + \mu) \le x_0 - t g^x`,
    :math:`Y'\lambda \ge y_0 + t g^y` and :math:`B'\lambda = b_0 - t g^b`. The returns to scale
    bound the sum of :math:`\lambda + \mu`, where :math:`\mu \ge 0` is the part of a peer that
    stands idle (Kuosmanen's form). Strong disposability turns the equality into :math:`\le`, and
    has no :math:`\mu`. A score of 0 is efficient.

    References
    ----------
    Chambers, R. G., Chung, Y. and Färe, R. (1996). Benefit and distance functions. *Journal of
    Economic Theory*, 70, 407-419.

    Chung, Y. H., Färe, R. and Grosskopf, S. (1997). Productivity and undesirable outputs: a
    directional distance function approach. *Journal of Environmental Management*, 51, 229-240.

    Portela, M. C. A. S., Thanassoulis, E. and Simpson, G. (2004). Negative data in DEA: a
    directional distance approach applied to bank branches. *Journal of the Operational Research
    Society*, 55, 1111-1121.

    Kuosmanen, T. (2005). Weak disposability in nonparametric production analysis with undesirable
    outputs. *American Journal of Agricultural Economics*, 87, 1077-1082.

    Examples
    --------
    >>> import dea_models as dm
    >>> dm.DirectionalDEA(inputs=[1, 1, 2], outputs=[3, 1, 6], rts="crs").fit().scores
    array([0. , 0.5, 0. ])
    """

    _kind, _results, _side = DirectionalMeasure, DirectionalResults, "direction"
    disposability: str

    def __init__(
        self,
        *,
        inputs: Data,
        outputs: Data,
        bad: Data = None,
        direction: Direction = "both",
        rts: ReturnsToScale = "vrs",
        disposability: Disposability = "weak",
        groups: Data = None,
        unit: Data = None,
        missing: Missing = "none",
    ) -> None:
        self._source, table = reusable(direction), table_of(inputs)
        data = {"inputs": inputs, "outputs": outputs, "bad": bad, "groups": groups, "unit": unit}
        super().__init__(
            **data, missing=missing, direction=direction, rts=rts, disposability=disposability
        )
        if not isinstance(direction, str):
            index = index_of(inputs) if table is None else table.frame.index
            direction = given_direction(on_rows(direction, table, "direction"), self._units, index)
        self.direction = direction
        self._measure.on(self._units)

    @property
    def _measure(self) -> Measure:
        direction, rts = self.direction, self.rts
        kind = partial(DirectionalMeasure, rts=rts, disposability=self.disposability)
        if not isinstance(direction, str):
            return kind(orientation="given", own=direction, source=self._source)
        check_choice("direction", direction, NAMED)
        if direction.startswith("range") and rts != "vrs":
            raise ValueError("The range direction needs rts='vrs', under which no zero matters.")
        return kind(orientation=direction)
