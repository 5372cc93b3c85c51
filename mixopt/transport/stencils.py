"""Finite-volume kernels, the same on every grid.

Fields and the stream function at the corners are padded by PAD ghosts: mirrored at walls, and
wrapped along a period. A face's flux is a difference of the stream function, so the
fluxes are exactly free of divergence. `geometry` has a row for each row of cells, holding 1/volume,
the diffusive conductance of its side, lower and upper faces, and the width of its polar filter.
In a duct, each cell's 1/volume is multiplied by its padded `slowness`, which is otherwise empty.
`work` is (WORK_ROWS, padded columns + 1) scratch space.
"""

from mixopt.base import Array
from mixopt.base.jit import inline, kernel, row

PAD = 3
CENTRED, UPWIND, UPWIND_TRANSPOSED = range(3)
_RATE = 0
_SIDE = 1
_SIDE_DAMPING = 2
_RING = 3
WORK_ROWS = _RING + 12
_PER_VOLUME, _SIDEWAYS, _LOWER, _UPPER, _SMOOTHING = range(5)  # the columns of `geometry`

Six = tuple[float, float, float, float, float, float]
Periodic = tuple[bool, bool]  # the rows, then the columns


@inline
def _mean6(v: Six) -> float:
    """The sixth-order value at the face between v[2] and v[3]."""
    return (37 / 60) * (v[2] + v[3]) - (8 / 60) * (v[1] + v[4]) + (1 / 60) * (v[0] + v[5])


@inline
def _damping6(v: Six) -> float:
    """The fifth difference that turns `_mean6` into the fifth-order upwind value."""
    return (10 / 60) * (v[3] - v[2]) - (5 / 60) * (v[4] - v[1]) + (1 / 60) * (v[5] - v[0])


@inline
def _along(f: Array, i: int, j: int) -> Six:
    return row(f, i)[j], row(f, i)[j + 1], row(f, i)[j + 2], row(f, i)[j + 3], row(f, i)[j + 4], row(f, i)[j + 5]


@inline
def _above(f: Array, i: int, j: int) -> Six:
    return row(f, i)[j], row(f, i + 1)[j], row(f, i + 2)[j], row(f, i + 3)[j], row(f, i + 4)[j], row(f, i + 5)[j]


@inline
def _centred_row(f: Array, psi: Array, i: int, columns: int, work: Array) -> None:
    """The net inflow, without the cell's own value, whose fluxes cancel."""
    for j in range(PAD, columns + PAD):
        a = row(psi, i)[j]
        b = row(psi, i)[j + 1]
        c = row(psi, i + 1)[j]
        d = row(psi, i + 1)[j + 1]
        sides = (a - c) * row(f, i)[j - 1] - (b - d) * row(f, i)[j + 1]
        row(work, _RATE)[j] = 0.5 * (sides + (b - a) * row(f, i - 1)[j] - (d - c) * row(f, i + 1)[j])


@inline
def _upwind_row(f: Array, psi: Array, i: int, columns: int, work: Array, warming: bool) -> None:
    """The net inflow. The fluxes through the upper faces are kept for the next row."""
    lower = _RING + (i & 1)
    upper = _RING + 1 - (i & 1)
    for j in range(PAD, columns + PAD):
        flux = row(psi, i + 1)[j + 1] - row(psi, i + 1)[j]
        values = _above(f, i - 2, j)
        row(work, upper)[j] = flux * _mean6(values) - abs(flux) * _damping6(values)
    if warming:
        return
    for j in range(PAD, columns + PAD + 1):
        flux = row(psi, i)[j] - row(psi, i + 1)[j]
        values = _along(f, i, j - 3)
        row(work, _SIDE)[j] = flux * _mean6(values) - abs(flux) * _damping6(values)
    for j in range(PAD, columns + PAD):
        sideways = row(work, _SIDE)[j] - row(work, _SIDE)[j + 1]
        row(work, _RATE)[j] = sideways + (row(work, lower)[j] - row(work, upper)[j])


@inline
def _transposed_row(f: Array, psi: Array, i: int, columns: int, work: Array, warming: bool) -> None:
    """The transpose of `_upwind_row`. A ring keeps flux × jump for the six nearest rows of faces."""
    ring = _ring(i + 1), _ring(i + 2), _ring(i + 3), _ring(i + 4), _ring(i + 5), _ring(i)
    for j in range(PAD, columns + PAD):
        flux = row(psi, i + 3)[j + 1] - row(psi, i + 3)[j]
        jump = row(f, i + 3)[j] - row(f, i + 2)[j]
        row(work, ring[5])[j] = flux * jump
        row(work, ring[5] + 1)[j] = abs(flux) * jump
    if warming:
        return
    for j in range(1, columns + 2 * PAD):
        flux = row(psi, i)[j] - row(psi, i + 1)[j]
        jump = row(f, i)[j] - row(f, i)[j - 1]
        row(work, _SIDE)[j] = flux * jump
        row(work, _SIDE_DAMPING)[j] = abs(flux) * jump
    for j in range(PAD, columns + PAD):
        row(work, _RATE)[j] = _mean6(_along(work, _SIDE, j - 2)) + _damping6(_along(work, _SIDE_DAMPING, j - 2))
    for j in range(PAD, columns + PAD):
        row(work, _RATE)[j] += _mean6(_around(work, ring, 0, j))
    for j in range(PAD, columns + PAD):
        row(work, _RATE)[j] += _damping6(_around(work, ring, 1, j))


@inline
def _around(work: Array, ring: tuple[int, ...], part: int, j: int) -> Six:
    a = row(work, ring[0] + part)[j]
    b = row(work, ring[1] + part)[j]
    c = row(work, ring[2] + part)[j]
    return a, b, c, row(work, ring[3] + part)[j], row(work, ring[4] + part)[j], row(work, ring[5] + part)[j]


@inline
def _ring(i: int) -> int:
    return _RING + 2 * (i % 6)


@inline
def _diffuse_row(f: Array, i: int, columns: int, side: float, lower: float, upper: float, work: Array) -> None:
    for j in range(PAD, columns + PAD):
        sideways = side * (row(f, i)[j - 1] + row(f, i)[j + 1] - 2 * row(f, i)[j])
        upward = lower * (row(f, i - 1)[j] - row(f, i)[j]) + upper * (row(f, i + 1)[j] - row(f, i)[j])
        row(work, _RATE)[j] += sideways + upward


@inline
def _running_mean(work: Array, source: int, target: int, columns: int, width: int) -> None:
    """The periodic mean over an odd `width` of at most `columns`."""
    half = width // 2
    total = 0.0
    for j in range(-half, half + 1):
        total += row(work, source)[PAD + (j + columns if j < 0 else j)]
    for j in range(columns):
        row(work, target)[PAD + j] = total * (1 / width)
        enters = j + half + 1
        leaves = j - half
        total += row(work, source)[PAD + (enters - columns if enters >= columns else enters)]
        total -= row(work, source)[PAD + (leaves + columns if leaves < 0 else leaves)]


@inline
def _fill_ghosts(f: Array, i: int, rows: int, columns: int, periodic: Periodic) -> None:
    rows_wrap, columns_wrap = periodic
    for g in range(PAD):
        row(f, i)[g] = row(f, i)[columns + g if columns_wrap else 2 * PAD - 1 - g]
        row(f, i)[columns + PAD + g] = row(f, i)[PAD + g if columns_wrap else columns + PAD - 1 - g]
    if i < 2 * PAD:
        ghost = i + rows if rows_wrap else 2 * PAD - 1 - i
        for j in range(columns + 2 * PAD):
            row(f, ghost)[j] = row(f, i)[j]
    if i >= rows:
        ghost = i - rows if rows_wrap else 2 * (rows + PAD) - 1 - i
        for j in range(columns + 2 * PAD):
            row(f, ghost)[j] = row(f, i)[j]


@inline
def _pieces(low: int, high: int, rows: int, wraps: bool) -> tuple[tuple[int, int], tuple[int, int]]:
    """The rows low ≤ i < high as two ranges within the grid. The second is what wraps round, if anything."""
    if wraps and high - low >= rows:
        return (0, rows), (0, 0)
    within = max(low, 0), min(high, rows)
    if wraps and low < 0:
        return within, (low + rows, rows)
    return within, (0, max(high - rows, 0) if wraps else 0)


@kernel
def recur(
    start: Array,
    coefficients: Array,
    scheme: int,
    psi: Array,
    geometry: Array,
    slowness: Array,
    periodic: Periodic,
    first: int,
    last: int,
    stages: Array,
    work: Array,
    out: Array,
) -> None:
    """y ← c₀·start + c₁·Ay + c₂·y + c₃·(the y before), for each row c of `coefficients`.

    Rows first ≤ i < last of the final y go to `out`, and the others to `stages` in turn. Earlier
    stages cover more rows, so threads can each take a strip through all of them without waiting.
    """
    rows = len(geometry)
    columns = start.shape[1] - 2 * PAD
    reach, warm_up = (1, 0) if scheme == CENTRED else (PAD, 1 if scheme == UPWIND else 5)
    before = start
    current = start
    for k in range(len(coefficients)):
        margin = reach * (len(coefficients) - 1 - k)
        following = stages[k % 3] if margin else out
        for piece in _pieces(first - margin, last + margin, rows, periodic[0]):
            low = piece[0] + PAD
            high = piece[1] + PAD
            if low == high:
                continue
            for i in range(low - warm_up, high):
                if scheme == CENTRED:
                    _centred_row(current, psi, i, columns, work)
                elif scheme == UPWIND:
                    _upwind_row(current, psi, i, columns, work, i < low)
                else:
                    _transposed_row(current, psi, i, columns, work, i < low)
                if i < low:
                    continue
                cell = geometry[i - PAD]
                if cell[_SIDEWAYS] > 0:
                    _diffuse_row(current, i, columns, cell[_SIDEWAYS], cell[_LOWER], cell[_UPPER], work)
                if cell[_SMOOTHING] > 1:
                    _running_mean(work, _RATE, _SIDE, columns, int(cell[_SMOOTHING]))
                    _running_mean(work, _SIDE, _RATE, columns, int(cell[_SMOOTHING]))
                if slowness.size:
                    for j in range(PAD, columns + PAD):
                        row(work, _RATE)[j] *= row(slowness, i)[j]
                c0 = coefficients[k, 0]
                c1 = coefficients[k, 1] * cell[_PER_VOLUME]
                c2 = coefficients[k, 2]
                c3 = coefficients[k, 3]
                if c2 or c3:
                    for j in range(PAD, columns + PAD):
                        row(following, i)[j] = (
                            c0 * row(start, i)[j]
                            + c1 * row(work, _RATE)[j]
                            + c2 * row(current, i)[j]
                            + c3 * row(before, i)[j]
                        )
                else:
                    for j in range(PAD, columns + PAD):
                        row(following, i)[j] = c0 * row(start, i)[j] + c1 * row(work, _RATE)[j]
                _fill_ghosts(following, i, rows, columns, periodic)
        before = current
        current = following


@inline
def _face_value(values: Six, flux: float, upwind: bool) -> float:
    """The derivative of what a face carries, by its flux."""
    if not upwind:
        return 0.5 * (values[2] + values[3])
    return _mean6(values) - (1.0 if flux > 0 else -1.0 if flux < 0 else 0.0) * _damping6(values)


@kernel
def add_sensitivity(
    f: Array, adjoint: Array, weight: float, upwind: bool, psi: Array, first: int, last: int, out: Array
) -> None:
    """Add weight · ∂⟨adjoint, Af⟩/∂flux for the left faces to out[0], and the lower ones to out[1]."""
    for i in range(first + PAD, last + PAD):
        for j in range(PAD, f.shape[1] - PAD):
            value = _face_value(_along(f, i, j - 3), row(psi, i)[j] - row(psi, i + 1)[j], upwind)
            row(out[0], i - PAD)[j - PAD] += weight * value * (row(adjoint, i)[j] - row(adjoint, i)[j - 1])
        for j in range(PAD, f.shape[1] - PAD):
            value = _face_value(_above(f, i - 3, j), row(psi, i)[j + 1] - row(psi, i)[j], upwind)
            row(out[1], i - PAD)[j - PAD] += weight * value * (row(adjoint, i)[j] - row(adjoint, i - 1)[j])
