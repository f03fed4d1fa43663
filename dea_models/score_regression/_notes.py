"""What a score regression says in words."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..base._advice import Advice
from ..base._checks import count, listing, name_rows
from ..base._typing import Floats, Mask
from ..base.exceptions import InferenceWarning, PanelWarning
from ..formula._sample import Sample
from ..frontier._identity import Identity
from ..frontier._wording import Caution
from ..inference._regression import SEED_TOLERANCE
from ._clusters import Clusters
from ._estimator import ScoreFit
from ._response import Response

# These decide when a warning is given, and change no number.
_FEW_CLUSTERS = 2.5
_OUTLYING = 10
_MANY_UNSCORED, _MANY_EFFICIENT = 0.3, 0.85
AS_GIVEN = Advice(
    "These scores cannot be measured again against the other units, so nothing allows for the "
    "frontier's error. Slopes shrink towards zero, and intervals can be too narrow, above all for "
    "regressors correlated with size. Where you can, {}.",
    Advice("pass the results of DEA, SBM or the like as scores", plain="choose another {measure}"),
)
_NAMED_OUTLIERS = re.compile(f"(?<=is over {_OUTLYING} in ).*(?=, and such rows can move)", re.S)
_RARE_REFERENCE = (
    " Here the rare one seems to be the reference level, which is the first in order. Choose a "
    "common one, as in C(region, Treatment('north'))."
)
_SPLIT_UNITS = (
    "cluster= puts the rows of one unit in different clusters, so they are taken to be "
    "independent. Intervals are then far too narrow if a unit's inefficiency persists. Cluster by "
    "the unit too, as in cluster=['firm', 'year']."
)
_CROWDED = (
    "{:.0%} of the rows are efficient, so the results rest on how far units lie beyond the "
    "frontier of the others. With fewer inputs and outputs, fewer rows are efficient."
)


@dataclass(frozen=True)
class ScoreDescription:
    """The facts of a regression's scores, which outlast ``remove_data``."""

    name: str
    title: str
    is_index: bool
    remeasured: bool  # Whether the rows were scored again, against the other units.
    identity: Identity
    n_no_score: int
    unscored: pd.Index
    notes: tuple[str, ...]
    doubts: tuple[str, ...]
    additive: bool = False  # Whether the response is the value itself, and not its logarithm.
    super_efficiency: bool = False  # Whether efficiencies above 1 stand for ordinary ones of 1.
    names_rows: bool = True  # Whether ``unscored`` holds labels, and not just their number.

    @classmethod
    def of(
        cls, response: Response, identity: Identity, absent: int, lost: pd.Index
    ) -> "ScoreDescription":
        """Describe results, or a plain column."""
        variable = response.variable
        if variable is None:
            reading = "the score" if response.higher else "1 / the score"
            return cls(
                name="efficiency",
                title="plain column",
                is_index=False,
                remeasured=False,
                identity=identity,
                n_no_score=absent,
                unscored=lost,
                notes=(f"Efficiency is taken to be {reading}.",),
                doubts=(),
            )
        doubts = variable.cautions
        efficient_share = 1 - (variable.values < 1).mean()
        if variable.name == "efficiency" and efficient_share > _MANY_EFFICIENT:
            doubts += (_CROWDED.format(efficient_share),)
        return cls(
            name=variable.name,
            title=variable.title,
            is_index=variable.is_index,
            remeasured=variable.rescore is not None,
            identity=identity,
            n_no_score=absent,
            unscored=lost,
            notes=(variable.units.variables_note(), *variable.units.small_frontier_notes()),
            doubts=doubts,
            additive=variable.additive,
            super_efficiency=variable.super_efficiency,
        )

    def with_outliers(self, sample: Sample) -> "ScoreDescription":
        """Add a warning of rows that lie far beyond the frontier of the other units."""
        if not (far := sample.response > np.log(_OUTLYING)).any():
            return self
        doubt = Advice(
            "Against the other units, {} is over {} in {}, and such rows can move every other "
            "score. Check their data. Then correct or drop them, compute the scores again, and see "
            "whether the results hold. {}",
            self.name,
            _OUTLYING,
            name_rows(sample.rows.labels[far]),
            Advice("subset= would leave them in the frontier.", plain="{where} leaves rows out."),
        )
        return replace(self, doubts=(*self.doubts, doubt))

    def without_rows(self) -> "ScoreDescription":
        """Keep the counts, and forget which rows they are of."""
        identity = self.identity
        if identity.codes is not None:
            identity = replace(identity, codes=identity.codes[:0].copy())
        doubts = tuple(_NAMED_OUTLIERS.sub("some rows", doubt) for doubt in self.doubts)
        unscored = pd.RangeIndex(len(self.unscored))
        return replace(self, identity=identity, unscored=unscored, doubts=doubts, names_rows=False)

    def cautions(
        self, fit: ScoreFit, names: list[str], slopes: Mask, nobs: int, clusters: Clusters | None
    ) -> list[Caution]:
        """List the warnings of a fit, which its summary repeats."""
        doubts = list(self.doubts)
        columns = np.array(names)
        known = fit.identified(np.eye(len(names)))
        noun = "unit" if clusters is None else "cluster"
        if not self.remeasured:
            doubts.append(AS_GIVEN)
        if clusters is not None and clusters.splits_units:
            doubts.append(_SPLIT_UNITS)
        if (lone := slopes & ~known).any():
            doubt = (
                f"The standard error of {listing(columns[lone])} is NaN: each rests on the rows of "
                f"one {noun}. That is expected for the {noun}s' own dummies (fixed effects). "
                "Otherwise, merge a rare category with another."
            )
            # One rare reference level takes the errors of all the other levels with it.
            spreads = lone.sum() >= len(fit.unidentified_directions)
            if spreads and not known[~slopes].all():
                doubt += _RARE_REFERENCE
            doubts.append(doubt)
        if (thin := slopes & known & (fit.effective_clusters < _FEW_CLUSTERS)).any():
            doubts.append(
                f"The coefficient of {listing(columns[thin])} rests mostly on one or two {noun}s, "
                "so its interval may be too narrow. Merge a rare category with another, or take "
                "the logarithm of a skewed regressor."
            )
        if len(self.unscored) > _MANY_UNSCORED * (nobs + len(self.unscored)):
            doubts.append(
                f"Only {nobs} of {nobs + len(self.unscored)} rows are in the regression, since the "
                "others have no comparable unit. The results describe those rows alone. With fewer "
                "inputs and outputs, or constant returns, more rows have one."
            )
        panel = [] if self.identity.suspect is None else [(self.identity.warning(), PanelWarning)]
        return [*panel, *((doubt, InferenceWarning) for doubt in doubts)]

    def explanation(
        self, fit: ScoreFit, names: list[str], slopes: Mask, df: int, clusters: Clusters | None
    ) -> list[str]:
        """Say how to read the results, and how they were made."""
        noun = "the index" if self.is_index else self.name
        gain = "the indicator is 0.05" if self.additive else f"{noun} is about 5%"
        notes = [f"A positive coefficient is better: 0.05 means that {gain} higher.", *self.notes]
        notes.append(
            f"Standard errors are clustered by {self._clustered_by(clusters)}, and tests have {df} "
            "degrees of freedom."
        )
        notes += self.identity.notes()
        if self.remeasured and fit.variance_parts is not None:
            notes += self._frontier_notes(fit, fit.variance_parts, np.array(names), slopes)
        if len(self.unscored):
            named = f" ({name_rows(self.unscored)})" if self.names_rows else ""
            notes.append(
                f"{count(len(self.unscored), 'row')} cannot be compared with the other units"
                f"{named}. Such rows lie outside the others' range, and are left out of the "
                "regression."
            )
        return notes

    def _clustered_by(self, clusters: Clusters | None) -> str:
        if clusters is not None:
            named = len(clusters.names) == len(clusters.codes)
            return " and by ".join(clusters.names) if named else "the labels given"
        if self.identity.codes is None:
            return "row"
        return "unit" if self.identity.name is None else f"unit ({self.identity.name})"

    def _frontier_notes(
        self, fit: ScoreFit, variance_parts: Floats, names: np.ndarray, slopes: Mask
    ) -> list[str]:
        who = "row" if self.identity.codes is None else "unit"
        notes = [
            f"Each {who} is scored against the others alone. The constant carries the frontier's "
            "bias, and so do predictions. Their intervals allow for it, so they are wide."
        ]
        known = fit.identified(np.eye(len(names)))
        mostly_bias = slopes & known & (variance_parts[:, 2] > variance_parts.sum(axis=1) / 2)
        if mostly_bias.any():
            notes.append(
                f"Most of the variance of {listing(names[mostly_bias])} is the frontier's bias. "
                "That bias depends on a unit's size and its mix of inputs and outputs, so it "
                "affects any regressor that is correlated with them."
            )
        unsteady = known & (fit.seed_differences > SEED_TOLERANCE)
        if unsteady.any():
            notes.append(
                Advice(
                    "Another seed could move the standard error of {} by up to {:.0%}.{}",
                    listing(names[unsteady]),
                    fit.seed_differences[unsteady].max(),
                    Advice(
                        " A larger nrep would steady it.",
                        plain=" More half-samples would steady it.",
                    ),
                )
            )
        return notes
