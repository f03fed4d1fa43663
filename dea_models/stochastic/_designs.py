"""From a stochastic frontier's columns to the arrays of its likelihood."""

from collections.abc import Mapping

import numpy as np

from ..base._checks import listing
from ..base._quoting import quoted
from ..base._typing import Data, Floats, Ints
from ..formula._data import Columns
from ..formula._extras import RowOption
from ..formula._sample import Sample, name_regressors
from ..regression._basis import with_constant
from ._distribution import Inefficiency
from ._likelihood import FrontierLikelihood
from ._parameters import PREFIXES
from ._units import first_rows


def as_formula(option: Data) -> Data:
    """Turn a list of columns' names into the right-hand side of a formula, and leave all else."""
    if isinstance(option, list | tuple) and option and all(isinstance(n, str) for n in option):
        return " + ".join(map(quoted, option))
    return option


def wanted_designs(options: Mapping[str, Data]) -> dict[str, RowOption]:
    """Ask the sample for those of ``environment``, ``noise`` and ``mean`` that were given."""
    given = [option for option in PREFIXES if options.get(option) is not None]
    return {option: RowOption(options[option], "design") for option in given}


def error_designs(sample: Sample) -> dict[str, Columns]:
    """Return the designs that were given. An array for a sigma gets a constant if it has none."""
    designs = {}
    for option, extra in (sample.extras or {}).items():
        is_array = extra.source is None
        if is_array and option != "mean":
            designs[option] = with_constant(extra.columns)
        else:
            designs[option] = name_regressors(extra.columns, "z")
    return designs


def build_likelihood(
    *,
    distribution: Inefficiency,
    cost: bool,
    response: Floats,
    exog: Floats,
    designs: Mapping[str, Columns],
    units: Ints | None,
    age: Floats | None,
) -> FrontierLikelihood:
    """Lay out some rows. A cost frontier is the production frontier of -y on -x."""
    sign = -1.0 if cost else 1.0
    nobs = len(response)
    z_u = _regressors(designs, "environment", nobs, units)
    z_v = _regressors(designs, "noise", nobs, units=None)
    if distribution == "truncated-normal":
        z_mu = _regressors(designs, "mean", nobs, units)
    else:
        z_mu = np.empty((0, z_u.shape[1]))
    return FrontierLikelihood(
        distribution=distribution,
        y=sign * response,
        x=np.ascontiguousarray((sign * exog).T),
        z_u=z_u,
        z_v=z_v,
        z_mu=z_mu,
        age=np.empty((0, nobs)) if age is None else age[None],
        units=units,
    )


def _regressors(
    designs: Mapping[str, Columns], option: str, nobs: int, units: Ints | None
) -> Floats:
    """Return an option's regressors, by default a constant, with a column for each unit or row."""
    if option not in designs:
        return np.ones((1, nobs if units is None else len(first_rows(units))))
    design = designs[option]
    values = design.values if units is None else _values_by_unit(design, option, units)
    return np.ascontiguousarray(values.T)


def _values_by_unit(design: Columns, option: str, units: Ints) -> Floats:
    values = design.values[first_rows(units)]
    varies = abs(values[units] - design.values) > 1e-9 * abs(values).max(axis=0)
    if varies.any():
        names = listing(np.array(design.names)[varies.any(axis=0)])
        raise ValueError(
            f"With panel=, each unit has one inefficiency, so {option} must not change within a "
            f"unit, as {names} does. Use the units' means of it, or leave out panel=: unit= alone "
            "clusters the standard errors."
        )
    return values
