"""Puts a block of points back into the domain, for the `summed_` templates."""

from typing import Any

from mixopt.base.jit import inline
from mixopt.kernels.elementary import into_box
from mixopt.kernels.solids import Solids, leave_solids
from mixopt.kernels.templates.contract import confine


@inline
def confine_all(w: Any, at: int, count: int, solids: Solids) -> None:
    for j in range(at, at + count):
        x, y = confine(w[j], w[j + count])
        w[j], w[j + count] = into_box(x, y, solids.right, solids.top)
    if solids.is_near.size:
        leave_solids(w, at, count, solids)
