"""A regression's effects in points, from which its sentences, table and plot are all made."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from ..base._checks import percent_level
from ..base._quoting import unquoted
from ..regression.effects import MarginalEffects
from ..resampling._spread import Replicated
from ..score_regression._effects import Widened
from ..score_regression.efficiency_effects import Described, described

# A study stores each subject as one string, so this joins the two sides of a comparison.
_AGAINST = ", against those "
_MOST_LEVELS = 6  # A category with more comparisons gets one sentence for them all.
_POINTS = {
    "productivity index": "A point is about 1% more growth in each period.",
    "Luenberger indicator": "A point is 0.01 in each period.",
}


def figure(value: float) -> str:
    """Write a number for a sentence, with a decimal or two significant digits."""
    if abs(value) >= 1 or value == 0:
        return f"{value:.1f}"
    return np.format_float_positional(value, 2, unique=False, fractional=False, trim="-")


def signed(value: float) -> str:
    """Write it with its sign, or nothing if it is missing."""
    return "" if np.isnan(value) else "+" * bool(value > 0) + figure(value)


def with_level(table: pd.DataFrame, alpha: float) -> pd.DataFrame:
    """End a table that has intervals with their level, such as 0.95."""
    return table.assign(level=round(1 - alpha, 12))


def stored(values: Any) -> list[Any]:
    """List numbers for a study's file, which cannot hold a NaN."""
    found = np.array(values, object)
    found[np.isnan(np.asarray(values, float))] = None
    return found.tolist()


def _subject(about: Described) -> tuple[str, str, float]:
    """Name the change for a sentence and for a table, and give its size.

    For a slope, that is the power of ten next below its spread.
    """
    name = unquoted(about.variable)
    if about.levels is not None and name.startswith("I(") and str(about.levels[0]) == "True":
        return f"Rows with {name[2:-1]}{_AGAINST}without", name[2:-1], 1.0
    if about.levels is not None:
        level, reference = about.levels
        subject = f"Rows with {name} = {level}{_AGAINST}with {name} = {reference}"
        return subject, f"{name}: {level} (against {reference})", 1.0
    step = 10.0 ** np.floor(np.log10(about.spread or 1.0))
    return f"A rise of {step:,.10g} in {name}", f"{name} (+{step:,.10g})", float(step)


def _claim(subject: str, points: float, of: str) -> str:
    size, (rows, compared, others) = f"{figure(abs(points))} points", subject.partition(_AGAINST)
    if of == "efficiency":
        size += " more" if points > 0 else " less"
        if compared:
            return f"{rows} are {size} efficient than those {others}"
        return f"{subject} goes with {size} efficiency"
    size = f"a {of} that is {size} {'higher' if points > 0 else 'lower'}"
    return f"{rows} have {size} than those {others}" if compared else f"{subject} goes with {size}"


def _tally(name: str, clear: pd.Series, lacking: pd.Series, level: str) -> str:
    """Sum up a category's many comparisons."""
    start = f"The table has {len(clear)} comparisons for {name}."
    if lacking.all():
        return f"{start} The data support no interval for any, so none can be tested."
    untested = f" For {lacking.sum()}, the data support no interval." * bool(lacking.any())
    return f"{start} For {clear.sum()} of them, the {level} interval excludes 0.{untested}"


@dataclass(frozen=True)
class Effects:
    """Effects in points. With ``df`` their intervals are robust, and else percentile ones.

    Those follow from ``draws``. Studies up to format 6 stored only the ``bounds`` at one
    ``alpha``, and those before format 4 no more than the first six fields.
    """

    subjects: list[str]
    points: list[float]
    errors: list[float | None]
    df: float | None
    alpha: float
    bounds: list[list[float]]
    labels: list[str] = field(default_factory=list)
    variables: list[str] = field(default_factory=list)
    names: list[str] = field(default_factory=list)  # As the library has them.
    steps: list[float] = field(default_factory=list)
    pvalues: list[float | None] = field(default_factory=list)  # Those that go with ``bounds``.
    level_errors: list[float | None] = field(default_factory=list)
    response: str = "efficiency"
    draws: list[list[float | None]] = field(default_factory=list)  # A list for each effect.
    # What is said before and after the effects. It depends on the options, so no study stores it.
    cautions: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()

    @classmethod
    def of(cls, results: Any, found: MarginalEffects, alpha: float, response: str) -> "Effects":
        """Record a fit's effects."""
        about, table = described(results), found.summary_frame(alpha).to_numpy()
        subjects, labels, steps = map(list, zip(*map(_subject, about), strict=True))
        points, errors, _, _, *bounds = (100 * np.array(steps)[:, None] * table).T
        levels: Any = found._draws.level_errors if isinstance(found._draws, Widened) else []
        draws = []
        if isinstance(found._draws, Replicated):
            draws = stored(100 * np.array(steps)[:, None] * found._draws.values(slice(None)).T)
        return cls(
            subjects,
            points.tolist(),
            stored(errors),
            found._df and float(found._df),
            alpha,
            [] if found._df else stored(np.transpose(bounds)),
            labels,
            [unquoted(each.variable) for each in about],
            [unquoted(name) for name in found._names],
            steps,
            [] if found._df else stored(table[:, 3]),
            stored(levels),
            response,
            draws,
        )

    def record(self) -> dict[str, Any]:
        """Return what a study stores."""
        return {k: value for k, value in vars(self).items() if k not in ("cautions", "remarks")}

    def without_levels_of(self, variable: str) -> "Effects":
        """Leave out the comparisons between the levels of one variable."""
        pairs = zip(self.variables, self.subjects, strict=True)
        kept = [name != variable or _AGAINST not in subject for name, subject in pairs]
        lists = {name: each for name, each in vars(self).items() if isinstance(each, list)}
        changes: dict[str, Any] = {name: list(compress(each, kept)) for name, each in lists.items()}
        return replace(self, **changes)

    @property
    def kind(self) -> str:
        """The kind of the intervals."""
        return "percentile" if self.df is None else "robust"

    def own_alpha(self, alpha: float) -> float:
        """Return the ``alpha`` of the intervals, which is the one asked for if they can follow."""
        return self.alpha if self.df is None and not self.draws else alpha

    def level(self, alpha: float) -> str:
        """Write the intervals' level."""
        return percent_level(self.own_alpha(alpha))

    def table(self, alpha: float) -> pd.DataFrame:
        """Return the effects in points, with their inference."""
        points, errors = np.array(self.points, float), np.array(self.errors, float)
        if self.df is None:
            bounds = np.array(self.bounds, float)
            if self.draws:
                tails = [alpha / 2, 1 - alpha / 2]
                bounds = np.quantile(np.array(self.draws, float), tails, axis=1).T
            pvalues = np.array(self.pvalues or np.nan * points, float)
        else:
            levels = np.nan_to_num(np.array(self.level_errors or 0 * points, float))
            law = Widened(points, errors, levels, self.df)
            bounds, pvalues = law.bounds(alpha), law.pvalues()
        names = ["effect", "std_err", "p_value", "lower", "upper"]
        index = pd.Index(self.labels or self.subjects, name="change")
        return pd.DataFrame(np.column_stack([points, errors, pvalues, bounds]), index, names)

    def shown(self, alpha: float) -> pd.DataFrame:
        """Write that table out, with the very figures of the sentences."""
        table = self.table(alpha)
        ends = table["lower"].map(signed) + " to " + table["upper"].map(signed)
        cells = {
            "effect (points)": table["effect"].map(signed),
            "std err": table["std_err"].map(signed).str.lstrip("+"),
            "p-value": table["p_value"]
            .map("{:.3f}".format)
            .replace({"nan": "", "0.000": "<0.001"}),
            f"{self.level(alpha)} interval": ends.mask(table["lower"].isna(), "none"),
        }
        return pd.DataFrame(cells)

    def _each(self, alpha: float) -> Iterator[str]:
        table = self.table(alpha)
        sizes, clear = Counter(self.variables), (table["lower"] > 0) | (table["upper"] < 0)
        for k, (points, _, _, low, high) in enumerate(table.to_numpy()):
            claim, name = _claim(self.subjects[k], points, self.response), self.variables[k : k + 1]
            if name and sizes[name[0]] > _MOST_LEVELS:
                if k == self.variables.index(name[0]):
                    own = np.array(self.variables) == name[0]
                    yield _tally(name[0], clear[own], table["lower"][own].isna(), self.level(alpha))
            elif np.isnan(low):
                yield f"{claim}, but the data support no interval, so this may be noise."
            else:
                ends = f"{signed(low)} to {signed(high)}"
                doubt = ", so the data do not settle its direction" * (not clear.iloc[k])
                yield f"{claim}. The {self.level(alpha)} {self.kind} interval is {ends}{doubt}."

    def sentences(self, alpha: float) -> list[str]:
        """State each effect, and then how to read them."""
        point = _POINTS.get(self.response, "A point is a percentage point, as from 80% to 81%.")
        return [
            *self.cautions,
            *self._each(alpha),
            "These are averages over the rows in the regression, with the other regressors held "
            f"fixed. {point} An association need not be a cause.",
            *self.remarks,
        ]
