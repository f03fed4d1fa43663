"""Efficiency analysis for statsmodels: DEA scores, their regressions and bootstrap inference."""

from . import datasets
from ._version import __version__
from .base._storage import load
from .base.effects import MarginalEffects, PredictionResults
from .base.exceptions import (
    BootstrapWarning,
    CollinearityError,
    ConvergenceWarning,
    InfeasibleWarning,
    MissingDataError,
    NoFiniteMaximumWarning,
    SeparationError,
)
from .frontier.model import DEA
from .frontier.results import DEAResults
from .limited.model import DoubleCensoredModel, LogTobitModel, TobitModel, TruncatedNormalModel
from .limited.results import LimitedResults
from .resampling.results import BootstrapResults
from .two_stage.model import TwoStageDEA
from .two_stage.panel import lag
from .two_stage.results import TwoStageResults

__all__ = [
    "DEA",
    "BootstrapResults",
    "BootstrapWarning",
    "CollinearityError",
    "ConvergenceWarning",
    "DEAResults",
    "DoubleCensoredModel",
    "InfeasibleWarning",
    "LimitedResults",
    "LogTobitModel",
    "MarginalEffects",
    "MissingDataError",
    "NoFiniteMaximumWarning",
    "PredictionResults",
    "SeparationError",
    "TobitModel",
    "TruncatedNormalModel",
    "TwoStageDEA",
    "TwoStageResults",
    "__version__",
    "datasets",
    "lag",
    "load",
]
