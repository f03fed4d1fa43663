"""The logarithms in a frontier's formula: their arguments, and the base of the response's."""

import ast
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..base._checks import name_rows
from ..base._typing import Floats
from ..formula._factors import Factor, factor_codes, mentioned, parse
from ..formula._sample import Sample

_LOG_FUNCTIONS = ("log", "log2", "log10")
_WIDEST_LOG_RESIDUALS = 2.0  # Residuals in logarithms hardly spread further than this.


class Logarithm(NamedTuple):
    """A call such as ``np.log10(x / z)``, whose function is "log10" and argument "x / z"."""

    function: str
    argument: str


def logarithms(code: str) -> list[Logarithm]:
    """List the logarithms in a factor of a formula."""
    try:
        tree = ast.parse(code, mode="eval")
    except SyntaxError:  # A column whose name is no Python.
        return []
    calls = []
    for node in ast.walk(tree):
        match node:
            case ast.Call(func=ast.Attribute(attr=name) | ast.Name(id=name), args=[argument, *_]):
                if name in _LOG_FUNCTIONS:
                    calls.append(Logarithm(name, ast.unparse(argument)))
    return calls


def check_logarithms(formula: str, frame: pd.DataFrame, namespace: Mapping[str, Any]) -> None:
    """Refuse zero and negative values under a logarithm, which would be lost or infinite."""
    terms = parse(formula, frame.columns)
    codes = factor_codes(terms.lhs_termlist + terms.rhs_termlist)
    arguments = dict.fromkeys(log.argument for code in codes for log in logarithms(code))
    for argument in arguments:
        scope = {name: namespace[name] for name in mentioned(argument) if name in namespace}
        with np.errstate(all="ignore"):
            factor = Factor(argument, frame, scope)
            if not factor.columns:
                continue
            not_positive = factor.numbers(frame) <= 0
        if not not_positive.any():
            continue
        message = (
            f"{argument!r} is zero or negative in {name_rows(frame.index[not_positive])}, so it "
            "has no logarithm. Correct those rows or leave them out."
        )
        in_response = any(argument in code for code in factor_codes(terms.lhs_termlist))
        if not in_response:
            message += (
                " For an input that some units do without, add a dummy for its absence, and write "
                f"np.log(np.where({argument} > 0, {argument}, 1))."
            )
        raise ValueError(message)


def change_per_log_unit(factor: Factor, table: pd.DataFrame, column: str) -> Floats:
    """Return how far a factor moves when a column is multiplied by e, which adds 1 to its ln."""
    multiplied = table.assign(**{column: np.e * table[column]})
    return factor.numbers(multiplied) - factor.numbers(table)


def check_log_response(sample: Sample, resid_scale: float) -> None:
    """Refuse a response that is no natural logarithm."""
    name = sample.endog.names[0]
    if _has_other_base(sample):
        cause = "It is a logarithm to another base, or a multiple of one."
    elif resid_scale > _WIDEST_LOG_RESIDUALS and not logarithms(name):
        cause = f"Its residuals have a spread of {resid_scale:.3g}, as if it were in levels."
    else:
        return
    raise ValueError(
        f"The response, {name}, must be a natural logarithm, since efficiency is exp(-u). {cause} "
        "Write it as np.log(y), or pass log_response=True if it is one. With log_response=False, "
        "the fit gives the inefficiency in the response's own units, and no efficiency."
    )


def _has_other_base(sample: Sample) -> bool:
    """Tell whether the response is a logarithm to another base, or some other multiple of ln y."""
    name = sample.endog.names[0]
    functions = {log.function for log in logarithms(name)}
    if functions or "logn(" in name:
        multiples = _multiples_of_ln(sample)
        if multiples:
            return not np.isclose(multiples, 1.0, rtol=1e-4).any()
    # Where the values cannot tell, the name must.
    if functions:
        return functions != {"log"}
    return "log10" in name.lower()


def _multiples_of_ln(sample: Sample) -> list[float]:
    """Return each |c_j| if the response is a constant plus sum c_j ln(column j), or else none."""
    if sample.design is None or sample.rows.frame is None:
        return []
    formula = sample.design.formula
    table = sample.rows.frame.iloc[sample.rows.used]
    multiples = []
    for code in factor_codes(formula.description.lhs_termlist):
        factor = formula.factor(code)
        for column in factor.columns:
            if table[column].dtype.kind not in "iuf":
                continue
            with np.errstate(all="ignore"):
                change = abs(change_per_log_unit(factor, table, column))
            same_in_all_rows = np.ptp(change) < 1e-4 * change[0]
            if not same_in_all_rows:
                return []
            multiples.append(change[0])
    return multiples
