"""Which grid suits each sort of domain."""

from typing import Any

from mixopt.base.errors import InputError
from mixopt.domains.disc import Disc
from mixopt.domains.domain import Domain
from mixopt.domains.periodic import Channel, Torus
from mixopt.domains.rectangle import Rectangle
from mixopt.domains.shape import Shape
from mixopt.transport.cut_grid import CutGrid
from mixopt.transport.grids import CartesianGrid, Grid, PolarGrid

GRIDS: dict[type[Domain], Any] = {
    Rectangle: CartesianGrid,
    Torus: CartesianGrid,
    Channel: CartesianGrid,
    Disc: PolarGrid,
    Shape: CutGrid,
}


def grid_type(domain: Domain) -> type[Grid]:
    return GRIDS[type(domain)]


def make_grid(domain: Domain, cells: int, order: float = 1.0) -> Grid:
    """About cells × cells cells, whose mix-norm is that of Ḣ⁻ˢ with s = `order`."""
    _require_computable(domain, order)
    return GRIDS[type(domain)](domain, cells, order)


def require_order(domain: Domain, order: float, diffusivity: float) -> None:
    """Refuse a mix-norm that cannot be computed on the domain, or that no stirring changes."""
    _require_computable(domain, order)
    if order == 0 and not diffusivity:
        raise InputError(
            "norm.order: 0 is the standard deviation's norm, which stirring alone does not change. "
            "Set a diffusivity, or a higher order."
        )


def _require_computable(domain: Domain, order: float) -> None:
    if order != round(order) and not grid_type(domain).takes_fractional_orders:
        raise InputError(
            f"norm.order: {order:g} is fractional, which needs a square, rectangle, torus or channel without holes. "
            "On this domain, use 0, 1 or 2."
        )
