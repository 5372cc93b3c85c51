"""Refuses a stream function that is no mode of a domain."""

import numpy as np

from mixopt.domains.domain import Domain
from mixopt.model.arrays import Field
from mixopt.model.errors import InputError

# How much a stream function may vary along a wall, relative to its peak. A sampled one is then
# made exactly constant there.
FORMULA_LEAK, SAMPLED_LEAK = 1e-6, 1e-2


def checked_peak(stream: Field, domain: Domain, tolerance: float) -> float:
    """The mode's peak to two digits, once it is known to be finite, moving, and constant on each wall."""
    walls = [wall.points(2048) for wall in domain.walls]
    points = np.hstack([*walls, domain.fill(20_000)])
    values = stream(points)
    finite = np.abs(values) < 1e60
    if not finite.all():
        raise InputError(f"the stream function is not finite near {domain.describe(points[:, np.argmin(finite)])}.")
    peak = float(np.abs(values - np.median(values[:2049])).max())
    if peak <= max(1e-12 * np.abs(values).max(), 1e-60):
        raise InputError("the stream function is constant, so this mode does not move the fluid.")
    for wall in walls:
        on_wall = stream(wall)
        if np.ptp(on_wall) > tolerance * peak:
            worst = wall[:, np.argmax(np.abs(np.diff(on_wall)))]
            raise InputError(
                f"the flow crosses the wall near {domain.describe(worst)}. Make the stream function constant on the "
                f"wall: there it varies by {np.ptp(on_wall) / peak:.2g} times its peak, and {tolerance:g} is allowed."
            )
    return float(f"{peak:.2g}")
