"""The scalar before stirring, and its interface."""

from mixopt.scalars.interface import Interface, Polyline
from mixopt.scalars.scalar import Scalar, make_scalar
