"""Pairs components into the vectors of a plane: by the user's key, then as the file states, then by their names."""

from collections import defaultdict
from itertools import product

from mixopt.base import InputError
from mixopt.inputs.contents import Layout, Variable, named
from mixopt.inputs.dataset import Dataset, Vector
from mixopt.inputs.names import components_named, split_path


def pair_components(dataset: Dataset, layout: Layout) -> None:
    """Move components from the dataset's scalars into its vectors."""
    if layout.components:
        us, vs = (_named_components(dataset.scalars, label) for label in layout.components)
        if len(us) != len(vs) or us[0].name == vs[0].name:
            raise InputError("basis.components must name two different arrays, with the same frames.")
        dataset.scalars[:] = [each for each in dataset.scalars if all(each.name != used.name for used in us + vs)]
        for u, v in zip(us, vs, strict=True):
            siblings = (each for each in dataset.scalars if _families(each).keys() & _families(u).keys())
            dataset.vectors.append(_vector(u, v, next(siblings, None)))
        return
    families: dict[str, list[list[Variable]]] = defaultdict(lambda: [[], [], []])
    for each in dataset.scalars:
        for family, axis in _families(each).items():
            families[family][axis].append(each)
    plane = _plane(dataset)
    for members in families.values():
        free = [[each for each in group if each in dataset.scalars] for group in members]
        # A vector with only two components lies in the plane, whichever that is, unless it was cut from 3-D data.
        first, second = plane if free[2] or layout.slice or 2 not in plane else (0, 1)
        if pairs := list(product(free[first], free[second])):
            # Beside u and v, a capital V is something else, such as the speed.
            u, v = max(pairs, key=lambda pair: pair[0].name.islower() == pair[1].name.islower())
            used = [u, v, *free[3 - first - second][:1]]
            dataset.vectors.append(_vector(*used))
            dataset.scalars[:] = [each for each in dataset.scalars if each not in used]


def _families(component: Variable) -> dict[str, int]:
    """The vectors that it may belong to, with its axis in each."""
    return dict([component.vector] if component.vector else components_named(component.name))


def _plane(dataset: Dataset) -> list[int]:
    """Which of the file's own axes are x and y."""
    plane = ["xyz".find(str(axis.axis)) for axis in dataset.axes]
    return plane if len(set(plane) - {-1}) == 2 else [0, 1]


def _named_components(fields: list[Variable], label: str) -> list[Variable]:
    found = named(fields, label.removeprefix("-"), "basis.components")
    return [each.holding(-each.values) for each in found] if label.startswith("-") else found


def _vector(u: Variable, v: Variable, across: Variable | None = None) -> Vector:
    """It has the file's own name for it, if its components are named after that."""
    if u.vector and u.leaf.startswith(split_path(u.vector[0])[1]):
        return Vector(u.vector[0], u, v, across)
    return Vector(f"{u.name}, {v.name.removeprefix(u.scope[0])}", u, v, across)
