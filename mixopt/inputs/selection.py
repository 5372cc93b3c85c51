"""Picks the fields that are wanted from those that a file holds."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from mixopt.base import InputError
from mixopt.inputs.dataset import Dataset, Variable, Vector
from mixopt.inputs.names import natural

_STREAM = re.compile(r"psi|ψ|stream", re.I)
_PRESSURE = re.compile(r"p\b|p_|pres|.*pressure|.*magnitude|vort|.*vorticity", re.I)
_NO_VELOCITY = re.compile(r"vort|grad|normal|stress|force|rms|std|fluct|coord", re.I)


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


def velocities(path: Path, dataset: Dataset, names: Sequence[str] | None) -> list[Vector]:
    """In the order asked for. Without names, the file must hold one velocity, or the frames of one."""
    if not dataset.vectors:
        raise InputError(
            f"{path}: holds no velocity, only {_listed(each.name for each in dataset.scalars)}. For stream functions, "
            "use basis=file. If two columns of a table are a velocity, name them as in basis.columns=[x,y,u,v]."
        )
    vectors = sorted(dataset.vectors, key=lambda each: _order(each.u.name))
    if names:
        return [each for name in names for each in _named_vectors(path, vectors, name)]
    likely = [each for each in vectors if not _NO_VELOCITY.search(each.name)]
    if len({_series(each) for each in likely}) != 1:
        raise InputError(
            f"{path}: does not show which of its vectors to stir with. "
            f"Set basis.field to one or more of: {_listed(each.u.name for each in vectors)}."
        )
    return likely


def _series(vector: Vector) -> str:
    """What the frames of one field, or its values for each parameter, share."""
    return re.sub(r" @.*|\d+", "", vector.u.name)


def _named_vectors(path: Path, vectors: list[Vector], name: str) -> list[Vector]:
    """By a vector's name or a component's, or else by a whole part of one: `t=0.5` is no part of `u @ t=0.55`."""
    part = re.compile(rf"(?<![^\W_])(?<![.-]){re.escape(name)}(?![^\W_]|\.\d)", re.I)
    for matches in (lambda each: each == name, lambda each: each.lower() == name.lower(), part.search):
        if found := [each for each in vectors if any(map(matches, (each.name, each.u.name, each.v.name)))]:
            return found
    raise InputError(
        f"{path}: has no velocity {name[:40]!r}. Set basis.field to one of: {_listed(each.u.name for each in vectors)}."
    )
