"""Joins the lines of a contour where they leave a periodic grid on one side and enter it on the other."""

import numpy as np

from mixopt.base.arrays import Array
from mixopt.domains.domain import Domain


def join_lines(lines: list[Array], corners: list[Array], cells: Array, domain: Domain) -> list[tuple[Array, bool]]:
    """Unbroken (2, n) curves, and whether each is closed, if only after whole periods.

    `corners` has each line's two ends as (2, 2) columns, in units of the grid's `cells`. They are exact.
    """

    def place(corner: Array) -> tuple[float, ...]:
        return tuple(np.where(domain.periodic, corner % cells, corner))

    starting = {place(ends[:, 0]): index for index, ends in enumerate(corners)}
    following = [starting.get(place(ends[:, 1])) for ends in corners]
    on_wall = sorted(set(range(len(lines))) - set(following))
    curves = {}
    used = set()
    for first in [*on_wall, *range(len(lines))]:
        pieces = []
        shift = np.zeros(2)
        index: int | None = first
        while index is not None and index not in used:
            used.add(index)
            pieces.append(lines[index] + shift[:, None])
            last = index
            index = following[index]
            if index is not None:
                shift = shift + (corners[last][:, 1] - corners[index][:, 0]) / cells * domain.size
        if pieces:
            is_closed = index is not None
            end = pieces[0][:, 0] + shift if is_closed else pieces[-1][:, -1]
            curves[first] = np.column_stack([*(piece[:, :-1] for piece in pieces), end]), is_closed
    return [curves[first] for first in sorted(curves)]
