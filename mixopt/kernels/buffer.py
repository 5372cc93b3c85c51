"""The stack buffer `b` through which a block of points gets the derivatives of a sum of modes.

It holds BUFFER numbers, as rows at the offsets below. The number of points is a multiple of 8, and at most WIDTH.
"""

from typing import Any

from mixopt.base.jit import inline

WIDTH = 128
# ψ and its derivatives. For `deposit`, the first six hold a cost's derivatives by those.
PSI, DX, DY, DXX, DXY, DYY, DXXX, DXXY, DXYY, DYYY = (WIDTH * index for index in range(10))
# Rows in which `evaluate` leaves what `deposit` needs to know of the points.
NOTES = tuple(WIDTH * index for index in range(10, 16))
BUFFER = 16 * WIDTH


@inline
def field_at(b: Any, j: int) -> tuple[float, float, float, float, float]:
    """vx, vy, gxx, gxy and gyx of point j."""
    return -b[DY + j], b[DX + j], -b[DXY + j], -b[DYY + j], b[DXX + j]
