"""Notices points that a step has carried out of the domain."""

from mixopt.domains.domain import Domain
from mixopt.model.arrays import Array
from mixopt.model.errors import BeyondModel

_TOLERANCE = 1e-2


def require_inside(domain: Domain, points: Array) -> None:
    distance = domain.outside(points).max()
    if not distance <= _TOLERANCE:
        raise BeyondModel(
            f"A marker left the domain by {distance:.2g} of its size. Raise time.steps, or lower the amplitudes."
        )
