"""Formulas typed by users: parsed against a whitelist into a tree, and never executed."""

import ast
import functools
import math
import re
import sys
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from mixopt.base.arrays import Array
from mixopt.base.errors import InputError, did_you_mean

MAX_LENGTH = 10_000
MAX_NESTING = 30


def _special(name: str) -> Callable[[Any], Any]:
    def function(value: Any) -> Any:
        import scipy.special

        return getattr(scipy.special, name)(value)

    return function


_UNARY = ("sin", "cos", "tan", "sinh", "cosh", "tanh", "exp", "log", "sqrt", "abs", "sign", "floor")
FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in _UNARY},
    **{name: _special(name) for name in ("erf", "j0", "j1")},
    "sech": lambda value: 1 / np.cosh(value),
    "atan": np.arctan,
    "atan2": np.arctan2,
    "min": np.minimum,
    "max": np.maximum,
    "mod": np.mod,
}
_BINARY = {"atan2", "min", "max", "mod"}
OPERATIONS: dict[str, Callable[..., Any]] = {
    **FUNCTIONS,
    "+": lambda *terms: functools.reduce(np.add, terms),
    "*": lambda *factors: functools.reduce(np.multiply, factors),
    "negative": np.negative,
    "reciprocal": lambda value: np.divide(1.0, value),
    "^": np.power,
    "<": lambda a, b: np.less(a, b) * 1.0,
    "<=": lambda a, b: np.less_equal(a, b) * 1.0,
}
_CONSTANTS = {"pi": math.pi, "e": math.e}
_SPELLINGS = str.maketrans({"^": "**", "−": "-", "×": "*", "·": "*", "π": "pi", "²": "**2", "³": "**3"})
# Operator: the chain that it continues, and what it does to its right operand.
_CHAINS = {ast.Add: ("+", ""), ast.Sub: ("+", "negative"), ast.Mult: ("*", ""), ast.Div: ("*", "reciprocal")}
_COMPARISONS = {ast.Lt: ("<", 1), ast.LtE: ("<=", 1), ast.Gt: ("<", -1), ast.GtE: ("<=", -1)}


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
        with warnings.catch_warnings(), _room_to_recurse(len(source)):
            warnings.simplefilter("ignore")
            tree = ast.parse(source, mode="eval")
    except (RecursionError, MemoryError):
        raise InputError("the formula has too many terms or too deep a nesting.") from None
    except (SyntaxError, ValueError):
        raise InputError(
            f"cannot read {text[:80]!r}. Check its brackets, leave out units, and write products with *, as in 2*pi."
        ) from None
    return Formula(_Translator(variables, functions).visit(tree.body, 0))


@contextmanager
def _room_to_recurse(levels: int) -> Iterator[None]:
    """Python's parser nests a flat sum one level deeper for each term."""
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(limit + levels)
    try:
        yield
    finally:
        sys.setrecursionlimit(limit)


@dataclass(frozen=True)
class _Translator:
    variables: Collection[str]
    functions: Collection[str]

    def visit(self, node: ast.expr, depth: int) -> Node:
        if depth > MAX_NESTING:
            raise InputError(f"the formula nests more than {MAX_NESTING} operations deep.")
        inner = functools.partial(self.visit, depth=depth + 1)
        match node:
            case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
                return _finite(value)
            case ast.Name(id=name):
                return self._name(name)
            case ast.UnaryOp(op=ast.UAdd()):
                return inner(node.operand)
            case ast.UnaryOp(op=ast.USub()):
                return _call("negative", inner(node.operand))
            case ast.BinOp(op=ast.Pow()):
                return _call("^", inner(node.left), inner(node.right))
            case ast.BinOp() if type(node.op) in _CHAINS:
                return _chain(node, inner)
            case ast.Compare(ops=[op], comparators=[right]) if type(op) in _COMPARISONS:
                if "sign" not in self.functions:
                    raise InputError("a comparison is not smooth, so it cannot be used here.")
                name, order = _COMPARISONS[type(op)]
                return _call(name, *[inner(node.left), inner(right)][::order])
            case ast.Compare():
                raise InputError("a comparison is one of < <= > >= between two values. Write (a<x)*(x<b) for a range.")
            case ast.Call(func=ast.Name(id=name), keywords=[]):
                self._check_call(name, len(node.args))
                return _call(name, *map(inner, node.args))
        raise InputError("a formula holds only numbers, variables, + - * / ^, brackets and named functions.")

    def _name(self, name: str) -> Node:
        if name in self.variables:
            return name
        if name in _CONSTANTS:
            return _CONSTANTS[name]
        raise InputError(f"unknown name {name[:40]!r}. {did_you_mean(name, [*self.variables, *_CONSTANTS])}")

    def _check_call(self, name: str, count: int) -> None:
        if name in FUNCTIONS and name not in self.functions:
            raise InputError(f"{name} cannot be used here. Choose from: {', '.join(self.functions)}.")
        if name not in self.functions:
            raise InputError(f"unknown function {name[:40]!r}. {did_you_mean(name, self.functions)}")
        if count != (wanted := 2 if name in _BINARY else 1):
            raise InputError(f"{name} takes {wanted} argument{'s' * (wanted > 1)}, not {count}.")


def _chain(node: ast.BinOp, inner: Callable[[ast.expr], Node]) -> Node:
    """A whole sum or product as one call, so that its length does not count as nesting."""
    name = _CHAINS[type(node.op)][0]
    links: list[tuple[str, ast.expr]] = []
    first: ast.expr = node
    while isinstance(first, ast.BinOp) and _CHAINS.get(type(first.op), "?")[0] == name:
        links.append((_CHAINS[type(first.op)][1], first.right))
        first = first.left
    parts = [inner(first)]
    for change, operand in reversed(links):
        part = inner(operand)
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
