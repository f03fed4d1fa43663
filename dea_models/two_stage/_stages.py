"""The second stages: what each one regresses, and with which likelihood."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from ..base._typing import Floats
from ..formula._sample import Sample
from ..limited._base import LimitedModel
from ..limited._response import ON_LIMIT
from ..limited.model import DoubleCensoredModel, LogTobitModel, TobitModel, TruncatedNormalModel


@dataclass(frozen=True)
class Stage:
    """A regression of the distance (1 or more), of its logarithm, or of its inverse."""

    model: Callable[..., LimitedModel]
    scale: Literal["distance", "log", "efficiency"]
    truncated: bool

    @property
    def sign(self) -> str:
        """Whether a positive coefficient means more or less efficient."""
        return "more" if self.scale == "efficiency" else "less"

    def response_name(self, orientation: str) -> str:
        """Name what the regression model is given."""
        if self.scale == "efficiency":
            return "score" if orientation == "input" else "1/score"
        return "score" if orientation == "output" else "1/score"

    def build(self, sample: Sample, distances: Floats) -> LimitedModel:
        """Make the regression of these distances. A model of logarithms takes them itself."""
        values = 1.0 / distances if self.scale == "efficiency" else distances
        endog = replace(sample.endog, values=values[:, None])
        return self.model(replace(sample, endog=endog), None)

    def from_distances(self, distances: Floats) -> Floats:
        """Put distances on the likelihood's scale, exactly on the limit where they are near it."""
        distances = np.where(distances <= 1 + ON_LIMIT, 1.0, distances)
        if self.scale == "efficiency":
            return 1.0 / distances
        return np.log(distances) if self.scale == "log" else distances

    def to_distances(self, responses: Floats) -> Floats:
        """Turn values on the likelihood's scale into distances."""
        if self.scale == "efficiency":
            return 1.0 / np.maximum(responses, 1e-12)
        return np.exp(responses) if self.scale == "log" else responses


STAGES = {
    "truncated": Stage(TruncatedNormalModel, scale="distance", truncated=True),
    "log-truncated": Stage(
        partial(LogTobitModel, likelihood="conditional"), scale="log", truncated=True
    ),
    "two-limit": Stage(
        partial(DoubleCensoredModel, likelihood="conditional"), scale="efficiency", truncated=True
    ),
    "tobit": Stage(partial(TobitModel, left=1), scale="distance", truncated=False),
    "log-tobit": Stage(LogTobitModel, scale="log", truncated=False),
    "double-censored": Stage(DoubleCensoredModel, scale="efficiency", truncated=False),
}
