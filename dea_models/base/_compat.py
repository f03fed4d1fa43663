"""Differences between statsmodels 0.14 and 0.15."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import statsmodels.formula


@contextmanager
def patsy_engine() -> Iterator[None]:
    """Have statsmodels read terms and constraints with patsy, which coded the design."""
    options = getattr(statsmodels.formula, "options", None)
    if options is None or options.formula_engine == "patsy":
        yield
        return
    before, options.formula_engine = options.formula_engine, "patsy"
    try:
        yield
    finally:
        options.formula_engine = before


class DesignNames:
    """Offers a formula's design under the name that each version looks for."""

    design: Any

    @property
    def design_info(self) -> Any:
        """Patsy's description of the regressors, or None without a formula."""
        return None if self.design is None else self.design.info

    model_spec = design_info
