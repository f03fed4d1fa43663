"""The translog function, which a formula spells out term by term."""

import ast
import re
from collections.abc import Mapping
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from ..base._typing import Data, Labelled
from ._data import as_columns, labelled, share_rows

# The start of a call, as in "translog(" or "dm.translog(".
_CALL = re.compile(r"(?<![\w.'\"])(?:(?P<module>\w+)\.)?translog\(")


def translog(*inputs: Data) -> Labelled:
    """Make the terms of a translog function: logarithms, their halved squares, and their products.

    For inputs x_1, ..., x_K the columns are ln x_k for each k, then (ln x_k)^2 / 2 for each k, then
    ln x_j ln x_k for each j < k.

    In this package's formulas, ``translog(x1, x2)`` needs no import, and each term gets a name of
    its own. Divide the table's columns by their geometric means beforehand, and the first
    coefficients are the elasticities there.

    Parameters
    ----------
    *inputs : array_like
        The inputs themselves, not their logarithms.

    Returns
    -------
    DataFrame or ndarray

    Examples
    --------
    >>> import dea_models as dm
    >>> dm.translog([1.0, 2.0], [3.0, 4.0]).shape
    (2, 5)
    """
    if not inputs:
        raise ValueError("translog needs the inputs, as in translog(x1, x2).")
    arguments = {
        f"x{k}": as_columns(values, what=f"x{k}", prefix=f"x{k}_")
        for k, values in enumerate(inputs, 1)
    }
    parts = share_rows(arguments)
    for part in parts:
        not_positive = part.values <= 0
        if not_positive.any():
            raise ValueError(f"There is no logarithm of the values in {part.locate(not_positive)}.")

    logs = np.log(np.hstack([part.values for part in parts])).T  # A row for each input.
    half_squares = logs**2 / 2
    products = [first * second for first, second in combinations(logs, 2)]
    terms = np.transpose([*logs, *half_squares, *products])
    input_names = [name for part in parts for name in part.names]
    return labelled(terms, parts[0].index, _term_names(input_names))


def _term_names(input_names: list[str]) -> list[str]:
    """Write the terms as a formula does, in the order of `translog`'s columns."""
    logs = [f"np.log({name})" for name in input_names]
    half_squares = [f"I({log} ** 2 / 2)" for log in logs]
    products = [f"{first}:{second}" for first, second in combinations(logs, 2)]
    return logs + half_squares + products


def expand_translog(text: str, namespace: Mapping[str, Any]) -> tuple[str, Mapping[str, Any]]:
    """Replace each call of `translog` by its terms, unless the name is the user's own.

    Returns the new formula, and a namespace in which its terms can be evaluated.
    """
    if not isinstance(text, str):  # The parser will refuse it.
        return text, namespace
    position = 0
    while call := _CALL.search(text, position):
        position = call.end()
        if not _means_translog(call["module"], namespace):
            continue
        arguments = _read_arguments(text, position)
        terms = " + ".join(_term_names(arguments.names))
        text = f"{text[: call.start()]}({terms}){text[arguments.end :]}"
        if "np" not in namespace or namespace["np"] is not np:
            namespace = _NamespaceWithNumpy(namespace)
    return text, namespace


def _means_translog(module: str | None, namespace: Mapping[str, Any]) -> bool:
    """Tell whether ``translog`` or ``module.translog`` is this package's function."""
    if module is None:
        return namespace.get("translog", translog) is translog
    return module in namespace and getattr(namespace[module], "translog", None) is translog


class _Arguments(NamedTuple):
    """The code of each argument of a call, and the position after its closing bracket."""

    names: list[str]
    end: int


def _read_arguments(text: str, start: int) -> _Arguments:
    """Read from just after a call's opening bracket, to the first one that can close it."""
    closing_brackets = (k for k in range(start, len(text)) if text[k] == ")")
    for close in closing_brackets:
        try:
            call = ast.parse(f"f({text[start:close]})", mode="eval").body
        except SyntaxError:
            continue
        if isinstance(call, ast.Call) and call.args and not call.keywords:
            names = [ast.unparse(argument) for argument in call.args]
            if len(set(names)) == len(names):
                return _Arguments(names, end=close + 1)
        break
    raise ValueError(f"translog takes each input once, as in translog(x1, x2), and not {text!r}.")


class _NamespaceWithNumpy(dict[str, Any]):
    """A view of a namespace that adds ``np``. Patsy's own namespaces cannot be copied."""

    def __init__(self, namespace: Mapping[str, Any]) -> None:
        super().__init__(np=np)
        self._namespace = namespace

    def __missing__(self, name: str) -> Any:
        return self._namespace[name]

    def get(self, name: str, default: Any = None) -> Any:
        return self[name] if name in self else default  # noqa: SIM401

    def __contains__(self, name: object) -> bool:
        return name == "np" or name in self._namespace
