"""Notices points that a step has carried out of the domain."""

from mixopt.base.arrays import Array
from mixopt.base.errors import BeyondModel
from mixopt.domains.domain import Domain

_TOLERANCE = 1e-2


def require_inside(domain: Domain, points: Array) -> None:
    _require_small(domain.outside(points).max())


def settle(domain: Domain, points: Array) -> None:
    """As `require_inside`. Points that a kernel's table of distances has left just within a solid go onto its wall."""
    distances = domain.outside(points)
    _require_small(distances.max())
    if domain.confinement.distances is not None and (is_beyond := distances > 0).any():
        points[:, is_beyond] = domain.onto_walls(points[:, is_beyond])


def _require_small(distance: float) -> None:
    if not distance <= _TOLERANCE:
        raise BeyondModel(
            f"A marker left the domain by {distance:.2g} of its size. Raise time.steps, or lower the amplitudes."
        )
