"""The errors and warnings that subclass statsmodels' own.

`exceptions` loads them on first use, since importing statsmodels takes longer than most fits.
"""

from statsmodels.tools import sm_exceptions


class MissingDataError(ValueError, sm_exceptions.MissingDataError):
    """The data hold missing values and ``missing`` is not ``"drop"``."""


class ConvergenceWarning(sm_exceptions.ConvergenceWarning):
    """The solver stopped before it reached the maximum of the likelihood."""


class NoFiniteMaximumWarning(ConvergenceWarning):
    """The likelihood keeps rising as the parameters diverge, so no estimate exists."""


# Tracebacks and saved files name the public module.
for _class in (MissingDataError, ConvergenceWarning, NoFiniteMaximumWarning):
    _class.__module__ = "dea_models.base.exceptions"
