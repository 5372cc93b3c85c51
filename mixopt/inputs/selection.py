"""Picks the fields that are wanted from those that a file holds."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from mixopt.inputs.dataset import Dataset, Variable
from mixopt.inputs.names import natural
from mixopt.model.errors import InputError

_STREAM = re.compile(r"psi|ψ|stream", re.I)
_PRESSURE = re.compile(r"p\b|p_|pres|.*pressure|.*magnitude|vort|.*vorticity", re.I)


def _listed(names: Iterable[str]) -> str:
    names = [repr(name[:40]) for name in names]
    return ", ".join(names[:12]) + (", ..." if len(names) > 12 else "")


def _named(path: Path, variables: list[Variable], name: str, key: str) -> list[Variable]:
    """The variable of this name, or all the layers of an array of this name."""
    for matches in (
        lambda each: each == name,
        lambda each: each.lower() == name.lower(),
        lambda each: re.fullmatch(rf"(.*/)?{re.escape(name)}(\[\d+\]| @.*)?", each, re.I),
    ):
        if found := [variable for variable in variables if matches(variable.name)]:
            return found
    held = _listed(variable.name for variable in variables) or "no such field"
    raise InputError(f"{path}: has no field {name!r}. Set {key} to one of: {held}.")


def one_scalar(path: Path, dataset: Dataset, name: str | None) -> Variable:
    """Without a name, the file must leave no doubt."""
    everything = dataset.variables
    found = _named(path, everything, name, "scalar.field") if name else dataset.scalars
    is_of_the_flow = not name and dataset.vectors and all(_PRESSURE.match(each.name) for each in found)
    if is_of_the_flow:
        raise InputError(
            f"{path}: holds a velocity ({dataset.vectors[0].name}), and no scalar to be mixed. To stir with it, use "
            f"basis=velocity. To mix one of its fields all the same, set scalar.field to one of: "
            f"{_listed(each.name for each in everything)}."
        )
    if len(found) != 1:
        raise InputError(
            f"{path}: holds {len(found)} fields, and the scalar is one. "
            f"Set scalar.field to one of: {_listed(each.name for each in found)}."
        )
    return found[0]


def _order(name: str) -> tuple[list[str], float, list[str]]:
    """By name, and the times or parameters of one field by their values: `psi @ t=0.25` comes before `psi @ t=0.5`."""
    found = re.fullmatch(r"(.* @ \w+=)(-?\d+\.?\d*(?:e[-+]?\d+)?)(.*)", name, re.I)
    return (natural(found[1]), float(found[2]), natural(found[3])) if found else (natural(name), 0.0, [])


def stream_functions(path: Path, dataset: Dataset, names: Sequence[str] | None) -> list[Variable]:
    """In the order asked for, or else in that of their names. A velocity is never taken for stream functions."""
    components = dataset.components
    if names:
        found = [each for name in names for each in _named(path, dataset.variables, name, "basis.field")]
    else:
        found = sorted(dataset.scalars, key=lambda each: _order(each.name))
        if dataset.vectors:
            found = [each for each in found if _STREAM.search(each.name)]
    if not found or any(each is component for each in found for component in components):
        others = _listed(each.name for each in dataset.scalars)
        raise InputError(
            f"{path}: holds a velocity ({dataset.vectors[0].name}), and basis=file takes stream functions. Use "
            "basis=velocity." + (f" If one of {others} is a stream function, name it in basis.field." if others else "")
        )
    return found
