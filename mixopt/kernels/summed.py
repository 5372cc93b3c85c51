"""The part of `templates.contract` that is common to velocities which sum their modes before they evaluate them.

Their `evaluate` leaves the derivatives of ψ in the buffer `b`, as rows at the offsets below, and their `deposit`
finds the seeds there. The number of points is a multiple of 8, and at most WIDTH. No single mode is ever seen,
so `a`, `modes` and `total` are empty.
"""

from typing import Any

from mixopt.base.jit import inline

SUMS_MODES = True
ZEROS = ()
WIDTH = 128
# ψ and its derivatives. For `deposit`, the first six hold a cost's derivatives by those.
PSI, DX, DY, DXX, DXY, DYY, DXXX, DXXY, DXYY, DYYY = range(0, 10 * WIDTH, WIDTH)
BUFFER = 19 * WIDTH
# Rows in which `evaluate` leaves what `deposit` needs to know of the points.
NOTES = range(10 * WIDTH, 16 * WIDTH, WIDTH)
# In a duct, one over the axial speed, and its gradient.
SLOWNESS, SLOWNESS_X, SLOWNESS_Y = range(16 * WIDTH, BUFFER, WIDTH)


@inline
def amplitudes(*_: Any) -> Any:
    return ()


@inline
def at_stage(*_: Any) -> None:
    pass


@inline
def streams_at(b: Any, j: int, *_: Any) -> Any:
    return (b[PSI + j],)


@inline
def field_at(b: Any, j: int, *_: Any) -> Any:
    """v = (−ψ_y, ψ_x)."""
    return -b[DY + j], b[DX + j], -b[DXY + j], -b[DYY + j], b[DXX + j], b[DXY + j], ()


@inline
def curvature_at(b: Any, j: int, *_: Any) -> Any:
    return b[DXXX + j], b[DXXY + j], b[DXYY + j], b[DYYY + j], ()


@inline
def seed_velocity(b: Any, j: int, total: Any, modes: Any, weight: float, on_vx: float, on_vy: float) -> Any:
    b[DX + j] = weight * on_vy
    b[DY + j] = -weight * on_vx
    return total


@inline
def seed_gradient(b: Any, j: int, total: Any, modes: Any, on_gxx: float, on_gxy: float, on_gyx: float) -> Any:
    b[DXX + j] = on_gyx
    b[DXY + j] = -on_gxx
    b[DYY + j] = -on_gxy
    return total
