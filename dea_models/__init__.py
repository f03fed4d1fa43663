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
    InferenceWarning,
    LocalOptimumWarning,
    MissingDataError,
    NoFiniteMaximumWarning,
    NormalizationWarning,
    PanelWarning,
    SecondStageWarning,
    SeparationError,
    SmallFrontierWarning,
    SpecificationWarning,
    TableWarning,
)
from .frontier.bootstrap import ScoreBootstrapResults
from .frontier.economic import CostDEA, EconomicResults, RevenueDEA
from .frontier.malmquist import Malmquist
from .frontier.malmquist_results import MalmquistBootstrapResults, MalmquistResults
from .frontier.model import DEA
from .frontier.results import DEAResults
from .frontier.scale import ScaleEfficiency, ScaleResults
from .frontier.scale_test import ScaleTestResults
from .limited.model import DoubleCensoredModel, LogTobitModel, TobitModel, TruncatedNormalModel
from .limited.results import LimitedResults
from .resampling.results import BootstrapResults
from .single_index.model import SingleIndexM
from .single_index.results import SingleIndexResults
from .subregression.model import ConstrainedSubRegression
from .subregression.results import SubRegressionResults
from .subregression.search import find_structure
from .subregression.structure import Structure
from .tables.table import read_table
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
    "CostDEA",
    "DEAResults",
    "DoubleCensoredModel",
    "EconomicResults",
    "ExactDependencyWarning",
    "ExtrapolationWarning",
    "InfeasibleWarning",
    "InferenceWarning",
    "LimitedResults",
    "LocalOptimumWarning",
    "LogTobitModel",
    "Malmquist",
    "MalmquistBootstrapResults",
    "MalmquistResults",
    "MarginalEffects",
    "MissingDataError",
    "NoFiniteMaximumWarning",
    "NormalizationWarning",
    "PanelWarning",
    "PredictionResults",
    "RevenueDEA",
    "ScaleEfficiency",
    "ScaleResults",
    "ScaleTestResults",
    "ScoreBootstrapResults",
    "SecondStageWarning",
    "SeparationError",
    "SingleIndexM",
    "SingleIndexResults",
    "SmallFrontierWarning",
    "SpecificationWarning",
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
