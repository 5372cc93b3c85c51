"""Knows a velocity by the names of its two components."""

import re
from dataclasses import replace

from mixopt.inputs.dataset import Dataset, Vector

_WORD = r"vel(?:ocity|ocities)?|speed|wind|current"
# Each pattern finds the part of a name that tells the components apart, and each pair is (along x, along y).
_COMPONENTS = (
    (
        re.compile(rf"(?:(?:{_WORD}|mean|avg|\w+\.)[-_ ]?)?([uv])(?:\d*|o|bar|mean|avg|[-_ ]?(?:{_WORD})|[-_ @:\[].*)"),
        "uv",
    ),
    (re.compile(rf"(?:mean[-_ ])?([xy])[-_ ]?(?:{_WORD})(?:[-_ @:\[].*)?"), "xy"),
    (re.compile(rf"(?:mean[-_ ])?(?:{_WORD}|[uv]|umean)(?: field)?[-_ :.,]*([xy])(?:[-_ @:\[].*)?"), "xy"),
    (re.compile(rf"(?:{_WORD})[-_ ]?([ij])"), "ij"),
    (re.compile(r"(east|north)ward.*"), ("east", "north")),
    (re.compile(rf"(?:.+:|(?:{_WORD}|u|umean)_)([01])"), "01"),
)
_OUT_OF_PLANE = {"uv": "w", "xy": "z", "ij": "k", "01": "2"}


def with_velocities(dataset: Dataset) -> Dataset:
    """The dataset, with scalars such as u and v, `x-velocity` or `U:0` paired into vectors."""
    unpaired = {variable.name.lower(): variable for variable in dataset.scalars}
    vectors, paired = list(dataset.vectors), []
    for name in list(unpaired):
        for pattern, parts in _COMPONENTS:
            found = pattern.fullmatch(name)
            if not found or found[1] != parts[0] or name not in unpaired:
                continue
            before, after = name[: found.start(1)], name[found.end(1) :]
            if before + parts[1] + after in unpaired:
                u, v = unpaired.pop(name), unpaired.pop(before + parts[1] + after)
                vectors.append(Vector(f"{u.name}, {v.name}", u, v))
                paired += [u, v]
                if third := unpaired.pop(before + _OUT_OF_PLANE.get("".join(parts), "up") + after, None):
                    paired.append(third)
    scalars = [variable for variable in dataset.scalars if not any(variable is each for each in paired)]
    return replace(dataset, scalars=scalars, vectors=vectors)
