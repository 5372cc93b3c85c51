"""What a velocity offers to the integrators. The compiler puts `formulas`, `splines`, `waves` or `rods` in its place,
or `ducts` around one of those.

The velocity v is linear in a row of amplitudes, and its gradient is G = [[gxx, gxy], [gyx, gyy]].
The integrators pass impulses, which are amplitudes times the step, so v and G include the step. They call:

    begin_row, amplitudes                       for each step
        at_stage, evaluate                      for each block of points
            field_at, then seed_velocity        for each point
        deposit
    contract_deposits

Only an adjoint seeds, deposits and contracts. Together these are the transpose, from a cost's derivatives by v
to those by the row. A velocity works wherever suits it, and leaves the other functions empty: formulas do all in the
loop over points, where it stays in registers, while splines and waves pass whole blocks through the buffer `b`.
Whatever a caller leaves unused costs nothing.

`work` is what `Velocity.new_work` gave to this thread. `b` is a stack buffer of `summed.BUFFER` numbers.
`a`, `modes` and `total` mean something to the velocity alone, and the caller only passes them on.
"""

from typing import Any

# Whether `begin_row` is costly. Then all blocks take a step before any takes the next.
SUMS_MODES: bool
# The `total` with which a block's seeds begin
ZEROS: Any

# (rows, n, factor, for_adjoint, work): from now on the amplitudes are factor · rows[n]
begin_row: Any
# (rows, n, factor) -> a
amplitudes: Any
# (b, w, at, count, stage, work): the points, as for `evaluate`, are at this Runge–Kutta stage, or at 4 the step's end.
# Only a velocity that changes within a step needs to know
at_stage: Any
# (b, w, at, count, order, work): prepares the derivatives of ψ up to `order`, or ψ itself for the order 0,
# at the points whose `count` values of x, and then of y, begin at w[at]
evaluate: Any

# (b, j, x, y, a) -> a tuple of ψ alone if SUMS_MODES, and otherwise of each mode's
streams_at: Any
# (b, j, x, y, a) -> vx, vy, gxx, gxy, gyx, gyy, modes
field_at: Any
# (b, j, x, y, a) -> ψ_xxx, ψ_xxy, ψ_xyy, ψ_yyy, modes
curvature_at: Any

# (b, j, total, modes of field_at, weight, on_vx, on_vy) -> total, with a cost's derivatives by the point's v.
# They count `weight` times. `deposit` gets that too, and the velocity applies it in whichever is cheaper
seed_velocity: Any
# (b, j, total, modes of curvature_at, on_gxx, on_gxy, on_gyx) -> total, likewise, with a weight of 1 and no trace
seed_gradient: Any
# (b, count, order, weight, total, gradient, n, work): takes in the block's seeds.
# The order is 1, or 2 after `seed_gradient`
deposit: Any
# (gradient, n, work): after this, gradient[n] includes all deposits since `begin_row`
contract_deposits: Any
