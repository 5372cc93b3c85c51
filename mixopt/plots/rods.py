"""A machine's rods: where they are, the paths that they take, and how far they can reach."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from mixopt.base import Array, shorten
from mixopt.bases.machine import Machine, places_in, positions_at
from mixopt.plots.panels import SOLID, domain_panels, set_title
from mixopt.plots.style import COLOURS, ink, legend_below
from mixopt.records import RunRecord
from mixopt.reports import outlines_of

_PATH_POINTS = 4000
_ABOVE_FLUID = 3


def draw_rods(axes: Axes, record: RunRecord, time: float, since: float | None = None) -> list[Artist]:
    """At this time, each with a spoke that shows its angle, and with its path `since` an earlier one."""
    machine = Machine.of(record.config)
    if not machine:
        return []
    times = np.linspace(time if since is None else since, time, _PATH_POINTS)
    poses = machine.poses(positions_at(record.timeline.control(record.control), times))
    trails = axes.plot(*_parts(places_in(poses)), color=ink(), linewidth=0.5, alpha=0.55)
    return [*trails, *draw_pose(axes, machine, poses[-1])]


def draw_pose(axes: Axes, machine: Machine, pose: Array) -> list[Artist]:
    style: dict[str, Any] = {"linewidth": 0.8, "zorder": _ABOVE_FLUID}
    artists: list[Artist] = []
    for centre, angle, radius in zip(places_in(pose), pose[2:-1:3], machine.radii, strict=True):
        disc = Circle((centre.real, centre.imag), radius, facecolor=SOLID, edgecolor=ink(), **style)
        spoke = centre + radius * np.exp(1j * angle) * np.arange(2)
        artists += [axes.add_patch(disc), *axes.plot(*_parts(spoke), color=ink(), **style)]
    return artists


def paths_figure(record: RunRecord, machine: Machine) -> Figure:
    figure, (axes,), _ = domain_panels(outlines_of(record), 1, bar=False)
    times = np.linspace(0, record.timeline.horizon, _PATH_POINTS)
    paths = machine.centres(positions_at(record.timeline.control(record.control), times))
    for path, colour in zip(paths.T, COLOURS, strict=False):
        axes.plot(*_parts(path), color=colour, linewidth=1, label="rod", marker="o", markevery=[-1], zorder=4)
    draw_rods(axes, record, 0.0)
    set_title(axes, "The rods at the start, and their paths to the dots")
    legend_below(axes, [shorten(name, 40) for name in machine.rods])
    return figure


def draw_reach(axes: Axes, machine: Machine, positions: Array) -> None:
    """All that each rod covers at these positions of the motors."""
    for centres, radius, colour in zip(machine.centres(positions).T, machine.radii, COLOURS, strict=False):
        offsets = np.column_stack(_parts(centres))
        discs = EllipseCollection(
            2 * radius, 2 * radius, 0, units="xy", offsets=offsets, offset_transform=axes.transData
        )
        # A see-through disc for each would pile up, so they are blended as one.
        discs.set(color=colour, linewidth=0, agg_filter=lambda image, _: (image * [1, 1, 1, 0.4], 0, 0))
        axes.add_collection(discs, autolim=False)
    set_title(axes, "How far the rods can reach")


def _parts(places: Array) -> tuple[Array, Array]:
    return places.real, places.imag
