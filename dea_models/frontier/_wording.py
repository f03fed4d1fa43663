"""What summaries, plots and warnings say about a measure."""

from dataclasses import dataclass
from typing import Any, ClassVar, TypeAlias

from ..base._checks import name_rows
from ..base._typing import Data, Floats, Mask
from ..display._views import Facts
from ._units import Units

Caution: TypeAlias = tuple[str, type[Warning]]  # A message, and the class of its warning.


@dataclass(frozen=True)
class Wording:
    """What summaries, plots and warnings say about a measure.

    To say more, subclass this, and return that from `Measure.wording`. A method's ``units`` have
    the data as ``inputs`` and ``outputs``, with ``input_names`` and ``output_names``.

    Parameters
    ----------
    measure : Measure
        The measure.

    Attributes
    ----------
    move : str
        What takes a unit to the frontier, as in "No radial move reaches the frontier".
    """

    move: ClassVar[str] = "move that the measure allows"

    measure: Any

    @property
    def title(self) -> str:
        """What a summary is of."""
        return self.measure.label

    @property
    def captions(self) -> tuple[str, str]:
        """The title of a plot of the scores, and the label of their axis."""
        return self.title, f"score ({self.measure.scale.efficient_score:g} is efficient)"

    @property
    def setting(self) -> Facts:
        """The facts that open a summary."""
        measure = self.measure
        return [("Orientation", measure.orientation), ("Returns to scale", measure.rts.upper())]

    @property
    def name_facts(self) -> Facts:
        """How the summary of a technology gap, or the like, names the measure behind it."""
        return [("Measure", self.measure.name)]

    @property
    def why_no_ratio(self) -> str:
        """Why a ratio of scores on two frontiers means nothing. If said, indexes are refused."""
        return ""

    @property
    def coefficient_caveats(self) -> list[str]:
        """A warning, if the size of a regression's coefficients rests on an arbitrary choice."""
        return []

    def notes(self, units: Units) -> list[str]:
        """Say what a score means."""
        efficiency = self.measure.scale.efficiency_in_words
        return [f"Efficiency is {efficiency}. It is 1 on the frontier, and higher is better."]

    def index_notes(self, units: Units) -> list[str]:
        """Say what a reader of its productivity indexes must know."""
        return []

    def peer_notes(self, has_bad_outputs: bool) -> list[str]:
        """Say where its targets depart from the mix of the peers."""
        return []

    def cautions(self, units: Units) -> list[Caution]:
        """List what is doubtful about these data, each with the class of its warning."""
        return []

    def extreme_scores(self, units: Units, efficiency: Floats, labels: Data) -> list[str]:
        """Say so if some rows lie so far beyond a frontier that their scores mislead."""
        return []

    def why_no_score(self, units: Units, unscored: Mask) -> str:
        """Say why some rows of a fit have no score."""
        return (
            f"The programme is infeasible in {name_rows(units.rows[unscored])}: no {self.move} "
            "reaches the other units' frontier. Such units are efficient, and their scores are NaN."
        )
