"""What statsmodels 0.14 and 0.15, and the packages that tabulate their results, look for."""

from collections.abc import Iterator
from contextlib import contextmanager

import patsy
import statsmodels.formula
from statsmodels.base.wrapper import ResultsWrapper

from ..formula._design import Design


@contextmanager
def patsy_engine() -> Iterator[None]:
    """Have statsmodels read terms and constraints with patsy, which coded the design."""
    options = getattr(statsmodels.formula, "options", None)  # 0.14 has only patsy.
    if options is None or options.formula_engine == "patsy":
        yield
        return
    previous = options.formula_engine
    options.formula_engine = "patsy"
    try:
        yield
    finally:
        options.formula_engine = previous


class DesignNames:
    """Offers a formula's design under the name that each version looks for."""

    design: Design | None

    @property
    def design_info(self) -> patsy.DesignInfo | None:
        """Patsy's description of the regressors, or None without a formula."""
        return None if self.design is None else self.design.info

    model_spec = design_info


class SelfLabellingWrapper(ResultsWrapper):
    """A wrapper in name only, for results that label their own output.

    Stargazer accepts only instances of statsmodels' ``ResultsWrapper``.
    """

    __getattribute__ = object.__getattribute__
    __dir__ = object.__dir__
