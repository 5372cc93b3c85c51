"""The fluid in each cell of a Cartesian grid, and the openings between cells, from the exact outlines.

A thin solid cuts a cell into several pieces. The cell keeps its largest, and each other piece joins the neighbouring
cell to which it is most open. So no cell holds fluid from both sides of a solid.
"""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.ndimage import binary_dilation, distance_transform_edt

from mixopt.base import Array
from mixopt.domains import Domain
from mixopt.transport.coverage import fluid_shares

_DRY = 1e-9  # of a cell
_NUDGE = 1e-6  # of a cell's side. Two pieces overlap by this times their opening, if one is moved so far.
_STRANDED = 0.02  # of a cell: a larger piece must be open to one that a cell keeps
_MAP_PIXELS = 1024


class CutCells:
    """`volumes` is in cells, and `links` has the open share of the faces between each two. Cells are numbered flat.

    `is_resolved` is false if the grid is so coarse that some fluid lies between the cells, as in the slits of a comb.
    Its points are (column, row), and are whole at the cells' corners.
    """

    def __init__(self, domain: Domain, shape: tuple[int, int]) -> None:
        import shapely

        self._domain = domain
        self.shape = shape
        shares = fluid_shares(domain, shape)
        is_whole = shares > 1 - _DRY
        self.is_cut = ~is_whole & (shares > _DRY)
        self.is_near_cut = binary_dilation(self.is_cut)
        outer, *holes = (self.in_cells(wall.outline).T for wall in domain.walls)
        rows, columns = np.nonzero(self.is_near_cut)
        boxes = shapely.box(columns, rows, columns + 1, rows + 1)
        strips = shapely.box(0, np.arange(shape[0]), shape[1], np.arange(shape[0]) + 1)
        strips = shapely.intersection(strips, shapely.Polygon(outer, holes))  # a row has few of the walls' points
        pieces, box = shapely.get_parts(shapely.intersection(boxes, strips[rows]), return_index=True)
        is_fluid = shapely.area(pieces) > _DRY
        self._pieces = pieces[is_fluid]
        self._cells = (rows * shape[1] + columns)[box[is_fluid]]
        areas = shapely.area(self._pieces)
        openings = self._openings()

        by_area = np.argsort(-areas, kind="stable")
        self._kept = by_area[np.unique(self._cells[by_area], return_index=True)[1]]
        self._owners = np.full(areas.size, -1)
        self._owners[self._kept] = self._cells[self._kept]
        self._join_neighbours(openings)
        self.is_resolved = areas[self._owners < 0].max(initial=0) < _STRANDED
        while self._join_neighbours(openings):
            pass
        placed = np.flatnonzero(self._owners >= 0)
        owning = sparse.csr_array((np.ones(placed.size), (self._owners[placed], placed)), (shares.size, areas.size))
        self.volumes = np.where(self.is_near_cut, 0.0, is_whole) + (owning @ areas).reshape(shape)
        links = owning @ openings @ owning.T + self._between_whole(is_whole)
        self.links = sparse.csr_array(links - sparse.diags_array(links.diagonal()))
        # A wall that grazes a corner leaves a speck with no opening to speak of.
        self.volumes *= (self.links.sum(axis=1) > 0).reshape(shape)

    def in_cells(self, points: Array) -> Array:
        return (points / np.array(self._domain.size)[:, None] + 0.5) * np.array(self.shape[::-1])[:, None]

    def from_cells(self, points: Array) -> Array:
        return (points / np.array(self.shape[::-1])[:, None] - 0.5) * np.array(self._domain.size)[:, None]

    @property
    def _conductances(self) -> tuple[float, float]:
        """Of a whole face between two columns, and between two rows."""
        width, height = np.divide(self._domain.size, self.shape[::-1])
        return height / width, width / height

    def _openings(self) -> sparse.csr_array:
        """The conductance between each two pieces, of which one at least lies in a cut cell."""
        import shapely

        count = self._pieces.size
        in_cell = sparse.csr_array((np.ones(count), (np.arange(count), self._cells)), (count, self.is_cut.size))
        is_cut = self.is_cut.ravel()[self._cells]
        total = sparse.csr_array((count, count))
        for step, unit, conductance in zip((1, self.shape[1]), np.eye(2), self._conductances, strict=True):
            first, second = (in_cell[:, :-step] @ in_cell[:, step:].T).nonzero()
            first, second = np.compress(is_cut[first] | is_cut[second], [first, second], axis=1)
            moved = shapely.transform(self._pieces[first], lambda points, unit=unit: points + _NUDGE * unit)
            shares = shapely.area(shapely.intersection(moved, self._pieces[second])) / _NUDGE
            total += sparse.csr_array((conductance * shares * (shares > 1e-4), (first, second)), (count, count))
        return total + total.T

    def _between_whole(self, is_whole: Array) -> sparse.csr_array:
        size = is_whole.size
        across = np.pad(is_whole[:, :-1] & is_whole[:, 1:], ((0, 0), (0, 1))).ravel()[:-1]
        up = (is_whole[:-1] & is_whole[1:]).ravel()
        diagonals = [conductance * each for conductance, each in zip(self._conductances, (across, up), strict=True)]
        links = sparse.diags_array(diagonals, offsets=[1, self.shape[1]], shape=(size, size), format="csr")
        return links + links.T

    def _join_neighbours(self, openings: sparse.csr_array) -> bool:
        """Pieces without a cell take that of the neighbour to which they are most open. Did any?"""
        loose = np.flatnonzero(self._owners < 0)
        ways = sparse.csr_array(openings[loose].multiply(self._owners >= 0))
        has_way = ways.sum(axis=1) > 0
        if has_way.any():
            self._owners[loose[has_way]] = self._owners[np.ravel(ways.argmax(axis=1))[has_way]]
        return bool(has_way.any())

    def nearest_in_own_piece(self, points: Array) -> Array:
        """For (2, cells) points of the domain, one for each cell: the nearest point of the fluid that it keeps."""
        import shapely

        cells = self._cells[self._kept]
        lines = shapely.shortest_line(self._pieces[self._kept], shapely.points(self.in_cells(points[:, cells]).T))
        nearest = points.copy()
        nearest[:, cells] = self.from_cells(shapely.get_coordinates(lines)[::2].T)
        return nearest

    def owners(self, points: Array) -> Array:
        """The cell that holds each of some (2, n) points of the fluid, in cells."""
        import shapely

        columns, rows = points.astype(np.intp)
        cells = rows * self.shape[1] + columns
        given = np.flatnonzero((self._owners != self._cells) & (self._owners >= 0))
        doubtful = np.flatnonzero(np.isin(cells, self._cells[given]))
        found, piece = shapely.STRtree(self._pieces[given]).query(shapely.points(points[:, doubtful].T), "intersects")
        cells[doubtful[found]] = self._owners[given[piece]]
        return cells

    @cached_property
    def owner_map(self) -> Array:
        """`owners` on pixels that divide the cells evenly. A pixel in a solid has that of the nearest fluid."""
        count = -(-_MAP_PIXELS // round(np.sqrt(self.is_cut.size)))
        is_fluid = fluid_shares(self._domain, (count * self.shape[0], count * self.shape[1])) > 0.99
        owners = np.zeros(is_fluid.shape, np.int32)
        owners[is_fluid] = self.owners((np.argwhere(is_fluid).T[::-1] + 0.5) / count)
        return owners.ravel()[nearest(is_fluid)]


def nearest(chosen: Array) -> Array:
    """For each entry of an array, the flat index of the nearest one that is chosen."""
    indices = distance_transform_edt(~chosen, return_distances=False, return_indices=True)
    return np.ravel_multi_index(tuple(indices), chosen.shape)
