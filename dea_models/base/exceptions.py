"""Named errors and warnings."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._inherited import (
        ConvergenceWarning as ConvergenceWarning,
        MissingDataError as MissingDataError,
        NoFiniteMaximumWarning as NoFiniteMaximumWarning,
    )
else:

    def __getattr__(name: str) -> type[Exception]:
        """Import the classes that need statsmodels on first use."""
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from . import _inherited

        return getattr(_inherited, name)


class CollinearityError(ValueError):
    """Some regressors are linear combinations of others."""


class SeparationError(ValueError):
    """Some regressors vary only among rows at a limit, so they have no finite coefficient."""


class BootstrapWarning(UserWarning):
    """Some replicates failed, or there are too few for the interval asked for."""


class BoundaryWarning(UserWarning):
    """A variance is estimated at zero, or the likelihood is flat in some parameters."""


class InferenceWarning(UserWarning):
    """The data support no interval for some estimates, or only a doubtful one."""


class PanelWarning(UserWarning):
    """A panel's units or periods may not be the ones that were meant."""


class SecondStageWarning(UserWarning):
    """The two-stage regression is unstable, misses a clear effect, or may show a false one."""


class BandwidthWarning(UserWarning):
    """The bandwidth ended on a bound of its search, or does not suit the index."""


class ExactDependencyWarning(UserWarning):
    """Some covariates are exact combinations of others."""


class ExtrapolationWarning(UserWarning):
    """Some rows have an index far from the others', where the link is unknown."""


class LocalOptimumWarning(UserWarning):
    """Searches from different starts ended at different estimates."""


class NormalizationWarning(UserWarning):
    """The coefficient that is fixed at 1 cannot be told from zero."""


class SmallFrontierWarning(UserWarning):
    """A frontier has too few units for its inputs and outputs."""


class SpecificationWarning(UserWarning):
    """Two estimates that should agree if the model is right differ by more than chance allows."""


class TableWarning(UserWarning):
    """Something in a file was guessed, or left out."""


class InfeasibleWarning(UserWarning):
    """Some units cannot be compared with the frontier, so their scores are NaN, or are huge."""


class FontWarning(UserWarning):
    """No installed font has some letters of a plot's labels."""


class ZeroValueWarning(UserWarning):
    """A measure would divide by some zeros, so it leaves those terms out."""


if not TYPE_CHECKING:
    __all__ = ["ConvergenceWarning", "MissingDataError", "NoFiniteMaximumWarning"]
    __all__ += [name for name in globals() if name.endswith(("Error", "Warning"))]
