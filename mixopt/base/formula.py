"""Formulas typed by users: parsed against a whitelist into a tree, and never executed."""

import ast
import math
import re
import warnings
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

import numpy as np

from mixopt.base.arrays import Array
from mixopt.base.errors import InputError, did_you_mean

MAX_LENGTH = 10_000
MAX_NESTING = 30


def _special(name: str, value: Any) -> Any:
    import scipy.special  # on use, so that the help starts at once

    return getattr(scipy.special, name)(value)


_NUMPY = (
    "sin",
    "cos",
    "tan",
    "sinh",
    "cosh",
    "tanh",
    "exp",
    "log",
    "sqrt",
    "abs",
    "sign",
    "floor",
    "atan",
    "atan2",
    "mod",
)
FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in _NUMPY},
    **{name: partial(_special, name) for name in ("erf", "j0", "j1")},
    "sech": lambda value: 1 / np.cosh(value),
    "min": np.minimum,
    "max": np.maximum,
}
_BINARY = {"atan2", "min", "max", "mod"}
OPERATIONS: dict[str, Callable[..., Any]] = {
    **FUNCTIONS,
    "+": lambda *terms: reduce(np.add, terms),
    "*": lambda *factors: reduce(np.multiply, factors),
    "negative": np.negative,
    "reciprocal": partial(np.divide, 1.0),
    "^": np.power,
    "<": lambda a, b: np.less(a, b) * 1.0,
    "<=": lambda a, b: np.less_equal(a, b) * 1.0,
}
_CONSTANTS = {"pi": math.pi, "e": math.e}
_SPELLINGS = str.maketrans({"^": "**", "−": "-", "×": "*", "·": "*", "π": "pi", "²": "**2", "³": "**3"})
# Operator: the chain that it continues, and what it does to its right operand.
_CHAINS = {ast.Add: ("+", ""), ast.Sub: ("+", "negative"), ast.Mult: ("*", ""), ast.Div: ("*", "reciprocal")}


@dataclass(frozen=True)
class Call:
    """An operation on its arguments."""

    name: str
    arguments: tuple["Node", ...]


Node = float | str | Call


@dataclass(frozen=True)
class Formula:
    """A parsed formula. Its constant parts are folded into finite numbers."""

    tree: Node

    def fold(self, leaf: Callable[[Any], Any], operations: Mapping[str, Callable[..., Any]]) -> Any:
        """Rebuild the tree from `leaf(number or variable)` and `operations[name](*arguments)`."""

        def visit(node: Node) -> Any:
            if isinstance(node, Call):
                return operations[node.name](*map(visit, node.arguments))
            return leaf(node)

        return visit(self.tree)

    def __call__(self, **variables: Array | float) -> Array:
        """The values, in the variables' broadcast shape. Undefined ones are NaN or infinite."""
        with np.errstate(all="ignore"):
            values = self.fold(lambda leaf: variables.get(leaf, leaf), OPERATIONS)
        return values + np.zeros(np.broadcast_shapes(*map(np.shape, variables.values())))


def parse_formula(text: str, variables: Collection[str] = (), functions: Collection[str] = tuple(FUNCTIONS)) -> Formula:
    """Parse `text`. Comparisons, which give 0 or 1, are allowed wherever `sign` is."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"the formula has {len(text)} characters, and the limit is {MAX_LENGTH}.")
    source = " ".join(text.translate(_SPELLINGS).split())
    if stray := re.search(r"[^A-Za-z0-9_ +\-*/().,<>=]", source):
        raise InputError(f"a formula cannot hold {stray[0]!r}, found in {text[:80]!r}.")
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source, mode="eval")
    except (RecursionError, MemoryError):
        raise InputError("the formula has too many terms or too deep a nesting.") from None
    except SyntaxError:
        raise InputError(
            f"cannot read {text[:80]!r}. Check its brackets, leave out units, and write products with *, as in 2*pi."
        ) from None
    return Formula(_translate(tree.body, variables, functions))


def _translate(node: ast.expr, variables: Collection[str], functions: Collection[str], depth: int = 0) -> Node:
    if depth > MAX_NESTING:
        raise InputError(f"the formula nests more than {MAX_NESTING} operations deep.")
    inner = partial(_translate, variables=variables, functions=functions, depth=depth + 1)
    match node:
        case ast.Constant(int() | float() as value) if not isinstance(value, bool):
            return _finite(value)
        case ast.Name(name) if name in variables:
            return name
        case ast.Name(name) if name in _CONSTANTS:
            return _CONSTANTS[name]
        case ast.Name(name):
            raise InputError(f"unknown name {name[:40]!r}. {did_you_mean(name, [*variables, *_CONSTANTS])}")
        case ast.UnaryOp(ast.UAdd(), operand):
            return inner(operand)
        case ast.UnaryOp(ast.USub(), operand):
            return _call("negative", inner(operand))
        case ast.BinOp(base, ast.Pow(), exponent):
            return _call("^", inner(base), inner(exponent))
        case ast.BinOp() if type(node.op) in _CHAINS:
            return _chain(node, inner)
        case ast.Compare() if "sign" not in functions:
            raise InputError("a comparison is not smooth, so it cannot be used here.")
        case ast.Compare(low, [ast.Lt()], [high]) | ast.Compare(high, [ast.Gt()], [low]):
            return _call("<", inner(low), inner(high))
        case ast.Compare(low, [ast.LtE()], [high]) | ast.Compare(high, [ast.GtE()], [low]):
            return _call("<=", inner(low), inner(high))
        case ast.Compare():
            raise InputError("a comparison is one of < <= > >= between two values. Write (a<x)*(x<b) for a range.")
        case ast.Call(ast.Name(name), arguments, keywords=[]):
            if name not in FUNCTIONS:
                raise InputError(f"unknown function {name[:40]!r}. {did_you_mean(name, functions)}")
            if name not in functions:
                raise InputError(f"{name} cannot be used here. Choose from: {', '.join(functions)}.")
            wanted = 2 if name in _BINARY else 1
            if len(arguments) != wanted:
                raise InputError(f"{name} takes {wanted} argument{'s' * (wanted > 1)}, not {len(arguments)}.")
            return _call(name, *map(inner, arguments))
    raise InputError("a formula holds only numbers, variables, + - * / ^, brackets and named functions.")


def _chain(node: ast.BinOp, inner: Callable[[ast.expr], Node]) -> Node:
    """A whole sum or product as one call, so that its length does not count as nesting."""
    name = _CHAINS[type(node.op)][0]
    links = []
    first: ast.expr = node
    while isinstance(first, ast.BinOp) and _CHAINS.get(type(first.op), "?")[0] == name:
        links.append(first)
        first = first.left
    parts = [inner(first)]
    for link in reversed(links):
        change = _CHAINS[type(link.op)][1]
        part = inner(link.right)
        if change == "reciprocal" and part and isinstance(part, float) and isinstance(parts[-1], float):
            parts[-1] = _finite(parts[-1] / part)  # a true division, so that 3/10 is exactly 0.3
        else:
            parts.append(_call(change, part) if change else part)
    return _call(name, *parts)


def _call(name: str, *arguments: Node) -> Node:
    if not all(isinstance(argument, float) for argument in arguments):
        return Call(name, arguments)
    with np.errstate(all="ignore"):
        return _finite(OPERATIONS[name](*arguments))


def _finite(value: float) -> float:
    if not abs(value) < 1e308:
        raise InputError("it holds a value that is infinite or undefined.")
    return float(value)
