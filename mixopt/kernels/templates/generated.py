"""The names that `source` defines for a basis of formulas. The compiler puts its text in place of this module."""

from typing import Any

MODES: int
HAS_SOLIDS: bool
# (x, y) -> the same point, or the nearest on a curved wall if it has strayed a little beyond
confine: Any
# (total, factor, values) -> total + factor · values, for tuples of a number for each mode
add_scaled: Any
# As in `contract`. The `modes` are each mode's vx and vy, and each mode's gxx, gxy and gyx.
ZEROS: Any
amplitudes: Any
streams_at: Any
field_at: Any
curvature_at: Any
