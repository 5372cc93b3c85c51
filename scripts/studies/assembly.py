"""The machine code of the marker kernel."""

import re

import numba

from mixopt.flow.flow import Flow


def gradient_assembly(flow: Flow) -> str:
    """Compiled afresh, since Numba shows no assembly for what it loads from its cache."""
    cached = flow.kernels("midpoint").polyline_gradient.args[0]
    fresh = numba.jit(**cached.targetoptions)(cached.py_func)
    real, matrix = numba.float64, numba.float64[:, ::1]
    fresh.compile((matrix, numba.boolean[::1], real, matrix, matrix, matrix, matrix, matrix, numba.none))
    return fresh.inspect_asm(fresh.signatures[0])


def arithmetic_by_block(assembly: str) -> list[list[int]]:
    """Packed, then scalar, multiplications of doubles in each basic block."""
    blocks = re.split(r"\n(?=\.?LBB)", assembly)
    return [[len(re.findall(rf"\bv?(?:fn?m(?:add|sub)\d+|mul){kind}d\b", block)) for block in blocks] for kind in "ps"]
