"""The inputs, outputs and bad outputs that a formula names."""

from collections.abc import Mapping, Sequence

import pandas as pd
from patsy import Term
from patsy.parse_formula import ParseNode, parse_formula

from ..base._quoting import quoted
from ..formula._data import Columns
from ..formula._formula import Formula


def parse_sides(text: str, frame: pd.DataFrame, namespace: Mapping[str, object]) -> Formula:
    """Parse a formula whose variables are all joined by +."""
    formula = Formula(text, frame, namespace)
    # Checked here alone, since a saved model keeps the formula that it was allowed.
    _refuse_minus(parse_formula(text), text)
    return formula


def parse_sum(
    option: str,
    variables: str | Sequence[str],
    frame: pd.DataFrame,
    namespace: Mapping[str, object],
) -> Formula:
    """Parse ``bad=`` or ``intermediate=``: a column's name, a sum of columns or a list of names."""
    is_list = isinstance(variables, list | tuple)
    if is_list and variables and all(isinstance(name, str) for name in variables):
        variables = " + ".join(map(quoted, variables))
    if isinstance(variables, str) and variables in frame.columns:
        variables = quoted(variables)
    if not isinstance(variables, str) or "~" in variables or not variables.strip():
        example = "co2 + so2" if option == "bad" else "z1 + z2"
        raise ValueError(
            f"{option} must be a sum of columns, such as {example!r}, or a list of names."
        )
    return parse_sides(variables, frame, namespace)


def inputs_and_outputs(
    formula: Formula, frame: pd.DataFrame | None = None
) -> tuple[Columns, Columns]:
    """Evaluate "outputs ~ inputs", on the formula's own table or on another."""
    inputs = _variable_terms(formula.description.rhs_termlist)
    outputs = _variable_terms(formula.description.lhs_termlist)
    if not inputs or not outputs:
        raise ValueError(
            f"The formula must read 'output1 + output2 ~ input1 + input2', not {formula.text!r}."
        )
    return formula.numbers(inputs, frame), formula.numbers(outputs, frame)


def summed_columns(formula: Formula, frame: pd.DataFrame | None = None) -> Columns:
    """Evaluate what `parse_sum` gave, with a column for each term."""
    return formula.numbers(_variable_terms(formula.description.rhs_termlist), frame)


def _variable_terms(terms: list[Term]) -> list[Term]:
    """Leave out the constant, and refuse interactions."""
    for term in terms:
        if len(term.factors) > 1:
            raise ValueError(
                f"{term.name()!r} is an interaction, which DEA has no use for. Join variables "
                "with +, and write a product as I(a * b)."
            )
    return [term for term in terms if term.factors]


def _refuse_minus(node: ParseNode, text: str) -> None:
    """Refuse a minus that would remove a variable. One before the constant changes nothing."""
    if node.type == "-" and node.args[-1].type not in ("ONE", "ZERO"):
        origin = node.args[-1].origin.relevant_code()
        raise ValueError(
            f"The minus in {text!r} would leave {origin!r} out of the model. Join variables "
            "with +, and write a difference as I(a - b). For a bad output, use the bad= of SBM or "
            "DirectionalDEA."
        )
    for part in node.args:
        _refuse_minus(part, text)
