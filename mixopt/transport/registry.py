"""Which grid suits each sort of domain."""

from mixopt.base import InputError
from mixopt.bases.profile import Profile
from mixopt.domains import Domain
from mixopt.domains.disc import Disc
from mixopt.domains.rectangle import Rectangle
from mixopt.transport.cut_grid import CutGrid, resolving_cells
from mixopt.transport.grids import CartesianGrid, Grid, PolarGrid


def grid_type(domain: Domain, equal_cells: bool = False) -> type[CartesianGrid | PolarGrid]:
    """The grid whose lines are the walls, if there is one. With `equal_cells`, a disc cuts a Cartesian grid too."""
    if isinstance(domain, Rectangle) or (equal_cells and domain.fills_box):
        return CartesianGrid
    return PolarGrid if isinstance(domain, Disc) and not equal_cells else CutGrid


def make_grid(domain: Domain, cells: int, order: float = 1.0, profile: Profile | None = None) -> Grid:
    """About cells × cells cells, whose mix-norm is that of Ḣ⁻ˢ with s = `order`."""
    return grid_type(domain)(domain, cells, order).in_duct(profile)


def usable_cells(domain: Domain, cells: int, halved: bool = False) -> int:
    """`cells`, or more if thin solids need them. With `halved`, half as many must serve too."""
    while grid_type(domain) is CutGrid:
        needed = max(resolving_cells(domain, cells), 2 * halved * resolving_cells(domain, max(cells // 2, 6)))
        if needed <= max(cells, 12 * halved):
            break
        cells = needed
    return cells


def require_cells(key: str, domain: Domain, cells: int, halved: bool = False) -> None:
    """Refuse a grid that the user has chosen, and that cannot be right."""
    if (needed := usable_cells(domain, cells, halved)) > cells:
        raise InputError(
            f"{key}: {cells} cells are too few for the narrow gaps between this domain's thin solids. Use {needed}."
        )


def require_order(domain: Domain, order: float, diffusivity: float) -> None:
    """Refuse a mix-norm that cannot be computed on the domain, or that no stirring changes."""
    if order != round(order) and grid_type(domain) is not CartesianGrid:
        raise InputError(
            f"norm.order: {order:g} is fractional, which needs a square, rectangle, torus or channel without holes. "
            "On this domain, use 0, 1 or 2."
        )
    if order == 0 and not diffusivity:
        raise InputError(
            "norm.order: 0 is the standard deviation's norm, which stirring alone does not change. "
            "Set a diffusivity, or a higher order."
        )
