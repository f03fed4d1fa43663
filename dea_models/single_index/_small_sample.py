"""A sample that is too small to smooth, read for the GLM that can take the model's place."""

from typing import NamedTuple

import numpy as np
from statsmodels.genmod.families import Family

from ..base._typing import Data, Floats
from ..formula._sample import sample_from_arrays
from ._criteria import Criterion, read_criterion


class SmallSample(NamedTuple):
    """The rows that have a positive weight, and the criterion that their response suits."""

    x: Floats
    y: Floats
    weights: Floats
    criterion: Criterion


def read_small_sample(endog: Data, exog: Data, weights: Data, family: str | Family) -> SmallSample:
    """Check the response and the weights as `SingleIndexM` does, however few the rows."""
    sample = sample_from_arrays(endog, exog, weights, missing="none")
    return SmallSample(
        x=sample.exog.values,
        y=sample.response,
        weights=np.ones(len(sample.response)) if sample.weights is None else sample.weights,
        criterion=read_criterion(family, variance=None, criterion=None, endog=sample.endog),
    )
