"""Which grid suits each sort of domain."""

from typing import Any

from mixopt.domains.disc import Disc
from mixopt.domains.domain import Domain
from mixopt.domains.rectangle import Rectangle
from mixopt.domains.shape import Shape
from mixopt.transport.cut_grid import CutGrid
from mixopt.transport.grids import CartesianGrid, Grid, PolarGrid

GRIDS: dict[type[Domain], Any] = {Rectangle: CartesianGrid, Disc: PolarGrid, Shape: CutGrid}


def grid_type(domain: Domain) -> type[Grid]:
    return GRIDS[type(domain)]


def make_grid(domain: Domain, cells: int) -> Grid:
    """About cells × cells cells."""
    return GRIDS[type(domain)](domain, cells)
