"""What the Python code of a factor names and calls."""

import ast

# Functions and methods that reduce a column to one number.
STATISTICS = frozenset(
    ["mean", "average", "median", "quantile", "percentile", "std", "var", "min", "max", "sum"]
)


def syntax_nodes(code: str) -> list[ast.AST]:
    """List every node of an expression, with a ValueError if it is not Python."""
    try:
        return list(ast.walk(ast.parse(code, mode="eval")))
    except SyntaxError:
        raise ValueError(
            f"Cannot read {code!r} in the formula. Write a column whose name has spaces or "
            'symbols as Q("its name").'
        ) from None


def mentioned(code: str) -> set[str]:
    """Find the names that an expression looks up, bare or as ``Q("name")``."""
    names = set()
    for node in syntax_nodes(code):
        match node:
            case ast.Name(name) | ast.Call(ast.Name("Q"), [ast.Constant(str(name))]):
                names.add(name)
    return names


def called_name(node: ast.AST) -> str:
    """Return the name of the function or method that a node calls, or else an empty text."""
    match node:
        case ast.Call(ast.Name(name) | ast.Attribute(attr=name)):
            return name
    return ""
