"""What a measure of efficiency is, and the scores that one gives."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from ..base._checks import check_choice, check_keywords, name_rows
from ..base._options import ReturnsToScale
from ..base._parallel import worker_count
from ..base._progress import Meter, Progress
from ..base._typing import Data, Floats, Ints, Mask
from ..display._views import Facts
from ..envelope._frontiers import Frontiers, error_rate
from ..envelope._technology import Sides, snap
from ..formula._selection import Selection
from ._reading import Signed
from ._units import Units

Advance = Callable[[int], None]
Counted = tuple[Floats, int]  # Values, and how many of their programmes were solved again.
Caution = tuple[str, type[Warning]]
CONVEX = ("vrs", "crs", "nirs", "ndrs")


class Rows(NamedTuple):
    """Rows as a measure sees them. ``own`` holds any prices or directions."""

    sides: Sides
    own: Floats | None = None

    def take(self, rows: Ints | slice) -> "Rows":
        """Select rows."""
        return Rows(self.sides.take(rows), None if self.own is None else self.own[rows])


class NewRows(NamedTuple):
    """The complete units handed to ``predict``, the index of all, and its other keywords."""

    units: Units
    index: Data
    table: Selection | None
    given: Mapping[str, Data]


class Found(NamedTuple):
    """The scores of the rows that span one frontier."""

    scores: Floats
    n_resolved: int = 0
    evidence: Any = None  # What the results make peers and the like from. It is saved.
    engine: Any = None  # What ``apart`` can use again. It is not saved.


@dataclass(frozen=True, kw_only=True)
class Measure(ABC):
    """Holds a measure's options, and tells how far some rows are from the frontier of others.

    A measure needs its three texts and ``distances``. The rest has defaults: those of a score that
    is the distance itself in the output orientation, and else its inverse.
    """

    name: ClassVar[str]  # As measure= spells it.
    label: ClassVar[str]  # For people.
    purpose: ClassVar[str]  # In a few words, to choose it by.
    options: ClassVar[tuple[str, ...]] = ("orientation", "rts")  # With "bad", it takes bad outputs.
    sides: ClassVar[tuple[str, ...]] = ("output", "input")  # Its orientations, the default first.
    shapes: ClassVar[tuple[str, ...]] = CONVEX  # Its returns to scale, likewise.
    third: ClassVar[str] = "bad"  # The option that names any columns beside inputs and outputs.
    # Other defaults, by the use that is made of the measure.
    defaults: ClassVar[Mapping[str, Mapping[str, str]]] = {}
    scores_beyond: ClassVar[bool] = True  # Whether ``distances`` serves rows beyond the frontier.
    stacks_to: ClassVar[int] = 0  # Up to so many rows, on either side, a stack is quicker.
    move: ClassVar[str] = "move that the measure allows"

    orientation: str
    rts: ReturnsToScale
    super_efficiency: bool = False
    own: Floats | None = None  # A price or a direction for each row and variable.
    source: Data = None  # The columns or numbers that gave them.

    def __post_init__(self) -> None:
        check_choice("rts", self.rts, self.shapes)

    @abstractmethod
    def distances(self, reference_set: Rows, rows: Rows, workers: int) -> Counted:
        """Return one over each row's efficiency.

        A distance is 1 on the frontier, less beyond it, and NaN out of its reach.
        """

    # Its scale.

    @property
    def rising(self) -> bool:
        """Whether a higher score is better."""
        return self.orientation != "output"

    @property
    def rule(self) -> str:
        """Efficiency in terms of the score, for a sentence."""
        return "the score" if self.rising else "1 / the score"

    @property
    def limits(self) -> tuple[float, float]:
        """The least and the greatest efficiency of a row that helps to span the frontier."""
        return 0.0, np.inf if self.super_efficiency else 1.0

    def to_scores(self, distances: Floats) -> Floats:
        """Put distances on the scale of the scores."""
        return inverse(distances) if self.rising else distances

    def to_efficiency(self, scores: Floats) -> Floats:
        """Turn scores into efficiencies, which are higher if better, and 1 on the frontier."""
        return scores if self.rising else inverse(scores)

    def to_logs(self, distances: Floats) -> Floats:
        """Take the logarithms that a regression explains, with NaN where there is none."""
        return np.log(np.where((distances > 0) & (distances < np.inf), distances, np.nan))

    def to_shortfalls(self, distances: Floats) -> Floats:
        """Return how far the scores fall short of an efficient one, which an indicator compares."""
        gaps = self.to_scores(distances) - self.to_scores(np.ones(1))
        return -gaps if self.rising else gaps

    def rate(self, units: Units) -> float:
        """Return the power of the number of units at which the scores' errors fall.

        By default it is that of the frontier itself (Kneip, Simar and Wilson 2015).
        """
        return error_rate(len(units.names), self.rts)

    # What it can be used with.

    @property
    def signed(self) -> Signed:
        """The sides on which values may be negative, without bad outputs."""
        return ()

    @property
    def plain(self) -> bool:
        """Whether the bootstraps and the two-stage inference are known to hold for it."""
        return False

    @property
    def incomparable(self) -> str:
        """Why the ratio of a row's efficiencies against two frontiers has no meaning, if so."""
        return ""

    @property
    def arbitrary(self) -> list[str]:
        """A warning, if the size of a regression's coefficients rests on an arbitrary choice."""
        return []

    # Its data.

    def on(self, units: Units) -> Self:
        """Check the options against the data, and settle what depends on them."""
        return self

    def on_new(self, new: NewRows) -> Self:
        """Read what new rows need beside their inputs and outputs."""
        check_keywords("predict", new.given, [])
        return self

    def for_new(self, name: str, new: NewRows) -> Data:
        """Return the option behind ``own``: as given, or as it was in the fit if it can be."""
        check_keywords("predict", new.given, [name])
        own = np.atleast_2d(np.nan if self.own is None else self.own)
        if new.given.get(name) is not None:
            return new.given[name]
        if self.source is not None and new.table is not None:
            return self.source
        if (own == own[0]).all():
            return own[0]
        raise ValueError(
            f"The model's rows differ in their {name}. Pass {name}= for the new units."
        )

    def rows(self, units: Units) -> Rows:
        """Lay out units for ``distances``."""
        return Rows(units.sides, self.own)

    def frontiers(self, units: Units) -> Frontiers:
        """Hand the bootstraps of a `plain` measure their arrays."""
        raise NotImplementedError

    def pinned(self, units: Units) -> Self:
        """Fix whatever follows from the rows that span the frontier, other than the frontier."""
        return self

    def under(self, rts: ReturnsToScale) -> Self:
        """Return the same measure with other returns to scale."""
        return replace(self, rts=rts)

    # Shortcuts.

    def solve(self, rows: Rows, workers: int, advance: Advance) -> Found:
        """Score the rows that span a frontier, and tell ``advance`` how many more are done."""
        distances, n_resolved = self.distances(rows, rows, workers)
        advance(len(distances))
        return Found(self.to_scores(snap(distances)), n_resolved)

    def apart(self, rows: Rows, found: Found, efficient: Ints, advance: Advance) -> Counted:
        """Score each ``efficient`` row against the others alone, for super-efficiency."""
        distances, n_resolved = np.full(len(efficient), np.nan), 0
        for k, row in enumerate(efficient if len(found.scores) > 1 else []):
            others = np.delete(np.arange(len(found.scores)), row)
            (distances[k],), resolved = self.distances(rows.take(others), rows.take(row[None]), 1)
            n_resolved += resolved
        advance(len(efficient))
        return self.to_scores(distances), n_resolved

    def distances_from(self, solved: Any, reference_set: Rows, rows: Rows, workers: int) -> Floats:
        """Do as ``distances`` does, on a frontier with the evidence that ``solve`` found."""
        return self.distances(reference_set, rows, workers)[0]

    def efficient_subset(self, rows: Rows, workers: int) -> Ints:
        """List rows that span the same frontier as all of them do."""
        return np.arange(len(rows.sides.inputs))

    def distances_stacked(self, reference_set: Rows, rows: Rows) -> Counted:
        """Do as ``distances`` does, along a first axis. It is for those with `stacks_to`."""
        return self.distances(reference_set, rows, 1)

    def distances_to_subsets(
        self, reference_set: Rows, rows: Rows, inside: Mask, wanted: Mask, workers: int
    ) -> Counted | None:
        """Do as ``Measuring.against_subsets`` does, or return None if there is no quicker way."""
        return None

    # Its words.

    @property
    def title(self) -> str:
        """What a summary is of."""
        return self.label

    @property
    def captions(self) -> tuple[str, str]:
        """The title of a plot of the scores, and the label of their axis."""
        return self.title, f"score ({self.to_scores(np.ones(1))[0]:g} is efficient)"

    @property
    def setting(self) -> Facts:
        """The facts that open a summary."""
        return [("Orientation", self.orientation), ("Returns to scale", self.rts.upper())]

    @property
    def named(self) -> Facts:
        """The fact by which results that build on it name it."""
        return [("Measure", self.name)]

    def notes(self, units: Units) -> list[str]:
        """Say what a score means."""
        return [f"Efficiency is {self.rule}. It is 1 on the frontier, and higher is better."]

    def index_notes(self, units: Units) -> list[str]:
        """Say what a reader of its indexes must know."""
        return []

    def peer_notes(self, bad: bool) -> list[str]:
        """Say where its targets depart from the mix of the peers."""
        return []

    def cautions(self, units: Units) -> list[Caution]:
        """List what is doubtful about these data under this measure."""
        return []

    def extreme(self, units: Units, efficiency: Floats, rows: Data) -> list[str]:
        """Say so if some of the ``rows`` lie so far beyond a frontier that their scores mislead."""
        return []

    def no_score(self, units: Units, rows: Mask) -> str:
        """Say why some rows of a fit have no score."""
        return (
            f"The programme is infeasible in {name_rows(units.rows[rows])}: no {self.move} reaches "
            "the other units' frontier. Such units are efficient, and their scores are NaN."
        )


@dataclass(frozen=True, kw_only=True)
class ShortfallMeasure(Measure):
    """A measure whose score is 0 on the frontier, and whose distance is 1 plus the score."""

    rising = False

    @property
    def rule(self) -> str:
        return "1 - the score" if self._saving else "1 / (1 + the score)"

    def to_scores(self, distances: Floats) -> Floats:
        return 1 - inverse(distances) if self._saving else distances - 1

    def to_efficiency(self, scores: Floats) -> Floats:
        return 1 - scores if self._saving else inverse(np.maximum(1 + scores, 0.0))

    def to_logs(self, distances: Floats) -> Floats:
        if self._saving:
            return super().to_logs(distances)
        # Beyond the frontier ln(1 + t) would plunge, so the two sides mirror each other.
        return np.sign(distances - 1) * np.log1p(abs(distances - 1))

    @property
    def _saving(self) -> bool:
        """Whether the score is a share saved, so that efficiency is 1 less the score."""
        return False


def unheard(count: int) -> None:
    """Take news of progress that nobody watches."""


def inverse(values: Floats) -> Floats:
    """Return one over each value, which is infinite for 0."""
    with np.errstate(divide="ignore"):
        return 1.0 / values


@dataclass(frozen=True)
class Scored:
    """The units' scores by a measure, and each frontier's evidence for them."""

    units: Units
    measure: Measure
    scores: Floats
    evidence: list[Any]
    n_resolved: int
    n_jobs: int | None


def score(units: Units, measure: Measure, n_jobs: int | None, progress: Progress) -> Scored:
    """Measure each unit against its group."""
    whole, workers = measure.rows(units), worker_count(n_jobs, brief=units.nobs <= 1024)
    groups = [whole.take(rows) for rows in units.members] if len(units.members) > 1 else [whole]
    with Meter(progress, "scores", units.nobs, "unit") as meter:
        found = [measure.solve(rows, workers, meter.advance) for rows in groups]
    scores, n_resolved = units.gather([f.scores for f in found]), sum(f.n_resolved for f in found)
    if measure.super_efficiency:
        efficient = [np.flatnonzero(measure.to_efficiency(f.scores) == 1) for f in found]
        with Meter(progress, "super-efficiency", sum(map(len, efficient)), "unit") as meter:
            for members, rows, each, best in zip(
                units.members, groups, found, efficient, strict=True
            ):
                scores[members[best]], resolved = measure.apart(rows, each, best, meter.advance)
                n_resolved += resolved
    return Scored(units, measure, scores, [f.evidence for f in found], n_resolved, n_jobs)
