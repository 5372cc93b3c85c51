"""Tells a mesh's fields from its masks and its bookkeeping, and names them."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from mixopt.inputs.meshes.mesh import Field

_BOOKKEEPING = re.compile(
    r"vtk[A-Z_].*|avt[A-Z].*|(?:gmsh|medit):.*|(?i:TimeValue|cell_tags|point_tags|CellEntityIds|ObjectId|RegionId|"
    r"(?:cell|point|patch|proc|process|face|node|element|block)[ _]?ids?|"
    r"(?:global|pedigree)(?:node|element|point|cell)?ids?)"
)
_NOT_A_VELOCITY = re.compile(
    r"c|n|b|e|f|rgb|points|.*(?:normal|tangent|vorticity|curl|grad|displacement|coord|cent(?:er|re)s?$|position|"
    r"force|stress|traction|colou?r|acceleration|heat.?flux|magnetic|electric).*",
    re.I,
)
# The bits of vtkGhostType for a hidden point, and for a hidden or refined cell.
_HIDDEN = {False: 2, True: 32 | 8}


def listed(names: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(names))
    return ", ".join(repr(name[:40]) for name in distinct[:8]) + (", ..." if len(distinct) > 8 else "")


def true_fields(arrays: list[Field], notes: list[str]) -> list[Field]:
    """Scalars and velocities under distinct names, with NaN where they are masked."""
    fields = [each for each in arrays if _is_field(each)]
    if ignored := listed(each.name for each in arrays if not _is_field(each)):
        notes.append(f"not taken as fields: {ignored}")
    masks = {(each.name, each.on_cells, each.time): each for each in arrays if each.name.startswith("vtk")}
    masked, used = [], set()
    for each in fields:
        for name in "vtkValidPointMask", "vtkGhostType":
            if mask := masks.get((name, each.on_cells, each.time)):
                flags = mask.values[:, :1].astype(np.int64)
                hidden = flags == 0 if name == "vtkValidPointMask" else flags & _HIDDEN[each.on_cells] != 0
                if hidden.any():
                    each = replace(each, values=np.where(hidden, np.nan, each.values))
                    used.add(name)
        masked.append(each)
    if used:
        notes.append(f"masked by {' and '.join(sorted(used))}")
    return _numbered(_timed(masked))


def _is_field(array: Field) -> bool:
    components = array.values.shape[1]
    if _BOOKKEEPING.fullmatch(array.name):
        return False
    is_velocity = "veloc" in array.name.lower() and "grad" not in array.name.lower()
    return components == 1 or (components in (2, 3) and (is_velocity or not _NOT_A_VELOCITY.fullmatch(array.name)))


def _timed(fields: list[Field]) -> list[Field]:
    """All times get the same decimals, so that the names sort in the order of time."""
    times = {each.time for each in fields if each.time is not None}
    texts = [np.format_float_positional(time, precision=9, fractional=False, trim="-") for time in times]
    decimals = max((len(text.partition(".")[2]) for text in texts), default=0)
    return [
        each if each.time is None else replace(each, name=f"{each.name} @ t={each.time:.{decimals}f}")
        for each in fields
    ]


def _numbered(fields: list[Field]) -> list[Field]:
    totals = Counter((each.name, each.on_cells) for each in fields)
    seen: Counter[tuple[str, bool]] = Counter()
    numbered = []
    for each in fields:
        key = each.name, each.on_cells
        seen[key] += 1
        numbered.append(replace(each, name=f"{each.name}[{seen[key]}]") if totals[key] > 1 else each)
    return numbered
