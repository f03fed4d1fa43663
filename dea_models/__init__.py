"""Efficiency analysis for statsmodels: DEA scores, their regressions and bootstrap inference."""

from . import datasets
from ._version import __version__
from .base._storage import load
from .base.effects import MarginalEffects, PredictionResults
from .base.exceptions import (
    BandwidthWarning,
    BootstrapWarning,
    CollinearityError,
    ConvergenceWarning,
    ExactDependencyWarning,
    ExtrapolationWarning,
    InfeasibleWarning,
    LocalOptimumWarning,
    MissingDataError,
    NoFiniteMaximumWarning,
    NormalizationWarning,
    SeparationError,
    TableWarning,
)
from .frontier.model import DEA
from .frontier.results import DEAResults
from .limited.model import DoubleCensoredModel, LogTobitModel, TobitModel, TruncatedNormalModel
from .limited.results import LimitedResults
from .resampling.results import BootstrapResults
from .single_index.model import SingleIndexM
from .single_index.results import SingleIndexResults
from .study.table import read_table
from .subregression.model import ConstrainedSubRegression
from .subregression.results import SubRegressionResults
from .subregression.search import find_structure
from .subregression.structure import Structure
from .two_stage.model import TwoStageDEA
from .two_stage.panel import lag
from .two_stage.results import TwoStageResults

__all__ = [
    "DEA",
    "BandwidthWarning",
    "BootstrapResults",
    "BootstrapWarning",
    "CollinearityError",
    "ConstrainedSubRegression",
    "ConvergenceWarning",
    "DEAResults",
    "DoubleCensoredModel",
    "ExactDependencyWarning",
    "ExtrapolationWarning",
    "InfeasibleWarning",
    "LimitedResults",
    "LocalOptimumWarning",
    "LogTobitModel",
    "MarginalEffects",
    "MissingDataError",
    "NoFiniteMaximumWarning",
    "NormalizationWarning",
    "PredictionResults",
    "SeparationError",
    "SingleIndexM",
    "SingleIndexResults",
    "Structure",
    "SubRegressionResults",
    "TableWarning",
    "TobitModel",
    "TruncatedNormalModel",
    "TwoStageDEA",
    "TwoStageResults",
    "__version__",
    "datasets",
    "find_structure",
    "lag",
    "load",
    "read_table",
]
