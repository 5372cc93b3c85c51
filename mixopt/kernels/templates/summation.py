"""What the `summed_` templates need of modes that are summed before they are evaluated.

The compiler redirects imports of this module to `enveloped` for splines, or to `waves`. The modes are then
arguments of the kernels: a `Layout` that all threads share, and the `Work` arrays of one thread.
"""

from collections.abc import Callable
from typing import Any

from mixopt.base.arrays import Array

Layout = Any
Work = Any

# (work, rows, n, factor, for_adjoint): from now on the amplitudes are factor · rows[n]
begin_sum: Callable[[Work, Array, int, float, bool], None]
# (b, w, at, count, order, layout, work): fills the buffer b with the derivatives of ψ up to `order`,
# at the points whose `count` values of x, and then of y, begin at w[at]
evaluate: Callable[[Any, Any, int, int, int, Layout, Work], None]
# (b, count, order, layout, work): the transpose of the last `evaluate`, for an order of 1 or 2
deposit: Callable[[Any, int, int, Layout, Work], None]
# (work, gradient, n): adds what the deposits mean for each mode to gradient[n], and clears them
contract_deposits: Callable[[Work, Array, int], None]
