"""Grids, finite volumes and the Ḣ⁻ˢ norm."""

from mixopt.transport.grid_transport import GridTransport
from mixopt.transport.grids import CartesianGrid, Grid
from mixopt.transport.registry import grid_type, make_grid, require_cells, require_order, usable_cells
from mixopt.transport.setup import Setup
from mixopt.transport.transport import SteppedSolution, Transport
