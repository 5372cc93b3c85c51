"""What a compiled basis offers to the templates. The compiler redirects imports of this module.

With ψ = Σ a_k h_k, the velocity is v = (−ψ_y, ψ_x) and its gradient is G = [[gxx, gxy], [gyx, −gxx]].
Templates pass impulses for `a`, which are amplitudes times the step, so v and G include the step.
Whatever a caller leaves unused costs nothing.
"""

from collections.abc import Callable

from mixopt.base.arrays import Array

PerMode = tuple[float, ...]

MODES: int
ZEROS: PerMode
# Whether `confine` leaves some of its work to `leave_solids`
HAS_SOLIDS: bool
# (rows, n) -> rows[n]
amplitudes: Callable[[Array, int], PerMode]
# (total, factor, values) -> total + factor · values
add_scaled: Callable[[PerMode, float, PerMode], PerMode]
# (x, y) -> the same point, or the nearest on the wall if it has strayed a little beyond
confine: Callable[[float, float], tuple[float, float]]
# (x, y, a) -> (h,)
streams: Callable[[float, float, PerMode], tuple[PerMode]]
# (x, y, a) -> vx, vy, gxx, gxy, gyx, then vx and vy of each mode
field: Callable[[float, float, PerMode], tuple[float, float, float, float, float, PerMode, PerMode]]
# (x, y, a) -> ψ_xxx, ψ_xxy, ψ_xyy, ψ_yyy, then gxx, gxy and gyx of each mode
curvature: Callable[[float, float, PerMode], tuple[float, float, float, float, PerMode, PerMode, PerMode]]
