"""Puts a block of points back into the domain."""

from typing import Any

from mixopt.base.jit import inline
from mixopt.kernels.elementary import into_box
from mixopt.kernels.solids import Solids, leave_solids

from .contract import SUMS_MODES
from .generated import HAS_SOLIDS, confine

# Summed modes share their code among domains. Others are spared the compilation if they can be.
_MAY_HAVE_SOLIDS = SUMS_MODES or HAS_SOLIDS


@inline
def confine_block(w: Any, at: int, count: int, solids: Solids) -> None:
    """A step's error can carry a point past the wall, from where a saddle would fling it away."""
    for j in range(at, at + count):
        x, y = confine(w[j], w[j + count])
        w[j], w[j + count] = into_box(x, y, solids.right, solids.top)
    if _MAY_HAVE_SOLIDS and solids.is_near.size:
        leave_solids(w, at, count, solids)
