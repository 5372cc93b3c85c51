"""Picks the fields that are wanted from those that a file holds."""

import re
from collections.abc import Sequence

from mixopt.base import InputError
from mixopt.inputs.contents import Variable, listed, named
from mixopt.inputs.dataset import Dataset, Vector
from mixopt.inputs.names import OF_THE_FLOW, STREAM, natural


def one_scalar(dataset: Dataset, name: str | None) -> Variable:
    """Without a name, the file must leave no doubt."""
    found = named(dataset.variables, name, "scalar.field") if name else dataset.scalars
    if not name and dataset.velocities and all(OF_THE_FLOW.match(each.name) for each in found):
        raise InputError(
            f"holds a velocity ({dataset.velocities[0].name}), and no scalar to be mixed. To stir with it, use "
            f"basis=velocity. To mix one of its fields all the same, set scalar.field to one of: "
            f"{listed(dataset.variables)}."
        )
    if len(found) != 1:
        choices = listed(found or dataset.variables)
        raise InputError(f"holds {len(found)} fields, and the scalar is one. Set scalar.field to one of: {choices}.")
    return found[0]


def _order(variable: Variable) -> tuple[list[str], float, list[str]]:
    """By name, and the times or parameters of one field by their values: `psi @ t=0.25` comes before `psi @ t=0.5`."""
    found = re.fullmatch(r"(.* @ \w+=)(-?\d+\.?\d*(?:e[-+]?\d+)?)(.*)", variable.name, re.I)
    return (natural(found[1]), float(found[2]), natural(found[3])) if found else (natural(variable.name), 0.0, [])


def stream_functions(dataset: Dataset, names: Sequence[str] | None) -> list[Variable]:
    """In the order asked for, or else in that of their names. A velocity is never taken for stream functions."""
    if names:
        found = [each for name in names for each in named(dataset.variables, name, "basis.field")]
    else:
        found = [
            each for each in sorted(dataset.scalars, key=_order) if not dataset.velocities or STREAM.search(each.name)
        ]
    if not found or set(found) & set(dataset.components):
        others = listed(dataset.scalars)
        raise InputError(
            f"holds a velocity ({dataset.vectors[0].name}), and basis=file takes stream functions. Use "
            "basis=velocity." + (f" If one of {others} is a stream function, name it in basis.field." if others else "")
        )
    return found


def own_names(streams: list[Variable]) -> tuple[str, ...]:
    """None unless the file itself gives each field a name of its own."""
    names = tuple(stream.name for stream in streams)
    is_made_up = any(re.fullmatch(r"(|values|column \d+|arr_\d+)(\[\d+\])?", name) for name in names)
    return () if is_made_up or len(set(names)) < len(names) else names


def velocities(dataset: Dataset, names: Sequence[str] | None, is_chosen: bool = False) -> list[Vector]:
    """In the order asked for. Without names, the file must hold one velocity, or the frames of one.

    With `is_chosen`, the dataset's vectors are those that the user has named by their components.
    """
    if not dataset.vectors:
        raise InputError(
            f"holds no velocity, only {listed(dataset.scalars)}. For stream functions, use basis=file. "
            "If two of these are a velocity, name them as in basis.components=[u,v]."
        )
    vectors = sorted(dataset.vectors, key=lambda each: _order(each.u))
    choices = f"Set basis.field to one or more of: {listed(each.u for each in vectors)}."
    if not names:
        likely = vectors if is_chosen else [each for each in vectors if each in dataset.velocities]
        # The frames of one field, or its values for each parameter, share this much of their names.
        if len({re.sub(r" @.*|\d+", "", each.u.name) for each in likely}) != 1:
            raise InputError(f"does not show which of its vectors to stir with. {choices}")
        return likely
    chosen = []
    for name in names:
        if not (found := _named_vectors(vectors, name)):
            raise InputError(f"has no velocity {name[:40]!r}. {choices}")
        chosen += found
    return chosen


def _named_vectors(vectors: list[Vector], name: str) -> list[Vector]:
    """By a vector's name or a component's, or else by a whole part of one: `t=0.5` is no part of `u @ t=0.55`."""
    part = re.compile(rf"(?<![^\W_])(?<![.-]){re.escape(name)}(?![^\W_]|\.\d)", re.I)
    for matches in (lambda each: each == name, lambda each: each.lower() == name.lower(), part.search):
        if found := [each for each in vectors if any(map(matches, (each.name, each.u.name, each.v.name)))]:
            return found
    return []
