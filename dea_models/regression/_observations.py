"""A regression's names and rows, as its results and their helpers see them."""

from dataclasses import dataclass

import pandas as pd

from ..base._typing import Floats, Ints
from ..formula._design import Design
from ..formula._sample import Sample


def need_data(sample: Sample | None) -> Sample:
    """Refuse to go on once ``remove_data`` has dropped the sample."""
    if sample is None:
        raise ValueError("This needs the data, which remove_data() has removed. Fit again.")
    return sample


@dataclass(frozen=True)
class Observations:
    """What effects and bootstraps need to know of a model. It is built on demand, and never saved.

    After ``remove_data``, the sample and the weights are None.
    """

    response_name: str
    param_names: list[str]
    columns: list[str]
    constant: int | None  # Its position among the columns.
    design: Design | None
    row_labels: pd.Index | None
    nobs: int
    weights: Floats | None
    sample: Sample | None
    left_out: Ints | None = None  # Where a truncated model's rows on a limit lie in the table.

    @property
    def response(self) -> Floats:
        """The response as a vector."""
        return need_data(self.sample).response

    @property
    def exog(self) -> Floats:
        """The regressors."""
        return need_data(self.sample).exog.values
