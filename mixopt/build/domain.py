"""Builds the domain that a config describes."""

import numpy as np

from mixopt.base.arrays import Array
from mixopt.base.errors import InputError
from mixopt.config.schema import DomainConfig
from mixopt.config.validate import blaming
from mixopt.domains.disc import Disc
from mixopt.domains.domain import Domain
from mixopt.domains.outlines import make_shape, polygon_frame, polygon_wall, round_hole
from mixopt.domains.periodic import Channel, Torus
from mixopt.domains.rectangle import Rectangle
from mixopt.records.run import Inputs

_MAX_ASPECT = 1000
_MAX_OFFSET = 1e6
_BOXES: dict[str, type[Rectangle]] = {"torus": Torus, "channel": Channel}


def build_domain(config: DomainConfig, inputs: Inputs) -> Domain:
    frame: Domain
    if config.kind == "polygon":
        key, points = _outline(config, inputs)
        with blaming(key):
            frame = _checked(polygon_frame(points))
            outer = polygon_wall("outer", frame, points, is_hole=False)
            shape = make_shape(frame, [outer])
        if not config.holes:
            return shape
    else:
        key, frame = _plain(config)
        with blaming(key):
            _checked(frame)
        if not config.holes:
            return frame
        if any(frame.periodic):
            raise InputError(f"domain.holes: a {config.kind} cannot have holes. Remove them, or use domain=rectangle.")
        outer = frame.walls[0]
    walls = [outer]
    for name, hole in config.holes.items():
        with blaming(f"domain.holes.{name}"):
            if "points" in hole:
                walls.append(polygon_wall(name, frame, np.transpose(hole["points"]), is_hole=True))
            else:
                walls.append(round_hole(name, frame, hole["center"], hole["radius"]))
    with blaming("domain.holes"):
        return make_shape(frame, walls)


def _plain(config: DomainConfig) -> tuple[str, Domain]:
    if config.kind == "disc":
        return "domain.center", Disc.around(config.center, config.radius)
    sides = ((0.0, 1.0), (0.0, 1.0)) if config.kind == "square" else (config.x, config.y)
    return "domain.x, domain.y", _BOXES.get(config.kind, Rectangle).spanning(*sides)


def _outline(config: DomainConfig, inputs: Inputs) -> tuple[str, Array]:
    if (config.points is None) == (config.path is None):
        raise InputError("domain.points: a polygon needs either its corners here, or a table of them in domain.path.")
    if config.points is not None:
        return "domain.points", np.transpose(config.points)
    if inputs.outline_points is None:
        raise InputError("domain.path: the run holds no copy of this file.")
    return "domain.path", inputs.outline_points.T


def _checked(domain: Domain) -> Domain:
    if min(domain.size) < 1 / _MAX_ASPECT or domain.scale < 1e-30:
        raise InputError(f"the sides must be above 1e-30, and within a factor of {_MAX_ASPECT} of each other.")
    if max(map(abs, domain.center)) > _MAX_OFFSET * domain.scale:
        raise InputError(f"the domain is over {_MAX_OFFSET:g} sizes from the origin, which loses precision.")
    return domain
