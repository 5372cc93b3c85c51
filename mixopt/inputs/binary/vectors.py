"""Finds the velocities that only a file of arrays can hold: by standard name, in groups, or stacked in one array."""

import re
from dataclasses import replace

from mixopt.inputs.binary.stored import Stored, split_name
from mixopt.inputs.dataset import Dataset, Variable, Vector
from mixopt.inputs.velocities import with_velocities

_STACKED = re.compile(r"vel|velocity|velocities|uvw?", re.I)
_ALONG_X = re.compile(r"(?<![a-z])(eastward|x)(?=_(?:\w+_)?(?:velocity|wind))")
_PARTNERS = {"eastward": "northward", "x": "y"}


def with_vectors(dataset: Dataset, layers: dict[Stored, list[Variable]]) -> Dataset:
    """`layers` gives the dataset's scalars by the array that they came from."""
    remaining, vectors = dict(layers), []
    standard = {each.standard_name: each for each in layers}
    for array, own in layers.items():
        partner = standard.get(_ALONG_X.sub(lambda found: _PARTNERS[found[1]], array.standard_name))
        if array not in remaining:
            continue
        if _ALONG_X.search(array.standard_name) and partner in remaining and partner.size == array.size:
            pairs = zip(remaining.pop(array), remaining.pop(partner), strict=True)
            vectors += [Vector(f"{u.name}, {v.name}", u, v) for u, v in pairs]
        elif _STACKED.fullmatch(array.leaf) and len(own) in (2, 3):
            vectors.append(Vector(array.name, *remaining.pop(array)[:2]))
    groups: dict[str, list[Variable]] = {}
    for own in remaining.values():
        for variable in own:
            group = split_name(variable.name)[0]
            groups.setdefault(group, []).append(replace(variable, name=variable.name.removeprefix(group)))
    scalars = []
    for group, variables in groups.items():
        paired = with_velocities(replace(dataset, scalars=variables))
        scalars += [_within(group, each) for each in paired.scalars]
        vectors += [
            Vector(group + each.name, _within(group, each.u), _within(group, each.v)) for each in paired.vectors
        ]
    return replace(dataset, scalars=scalars, vectors=vectors)


def _within(group: str, variable: Variable) -> Variable:
    return replace(variable, name=group + variable.name)
