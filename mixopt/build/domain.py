"""Builds the domain that a config describes."""

import numpy as np

from mixopt.base import InputError, blaming
from mixopt.config import DomainConfig
from mixopt.domains import Domain
from mixopt.domains.disc import Disc
from mixopt.domains.outlines import make_shape, polygon_frame, polygon_wall, round_hole
from mixopt.domains.periodic import Channel, Torus
from mixopt.domains.rectangle import Rectangle
from mixopt.records import Inputs

_MAX_ASPECT = 1000
_MAX_OFFSET = 1e6
_BOXES = {"square": Rectangle, "rectangle": Rectangle, "torus": Torus, "channel": Channel}


def build_domain(config: DomainConfig, inputs: Inputs) -> Domain:
    if config.kind == "polygon":
        domain = _polygon(config, inputs)
    elif config.kind == "disc":
        with blaming("domain.center"):
            domain = _checked(Disc.around(config.center, config.radius))
    else:
        sides = DomainConfig() if config.kind == "square" else config
        with blaming("domain.x, domain.y"):
            domain = _checked(_BOXES[config.kind].spanning(sides.x, sides.y))
    if not config.holes:
        return domain
    if any(domain.periodic):
        raise InputError(f"domain.holes: a {config.kind} cannot have holes. Remove them, or use domain=rectangle.")
    walls = list(domain.walls)
    for name, hole in config.holes.items():
        with blaming(f"domain.holes.{name}"):
            if "points" in hole:
                walls.append(polygon_wall(name, domain, np.transpose(hole["points"]), is_hole=True))
            else:
                walls.append(round_hole(name, domain, hole["center"], hole["radius"]))
    with blaming("domain.holes"):
        return make_shape(domain, *walls)


def _polygon(config: DomainConfig, inputs: Inputs) -> Domain:
    if (config.points is None) == (config.path is None):
        raise InputError("domain.points: a polygon needs either its corners here, or a table of them in domain.path.")
    with blaming("domain.points" if config.path is None else "domain.path"):
        corners = inputs.outline_points if config.points is None else config.points
        if corners is None:
            raise InputError("the run holds no copy of this file.")
        points = np.transpose(corners)
        frame = _checked(polygon_frame(points))
        return make_shape(frame, polygon_wall("outer", frame, points, is_hole=False))


def _checked(domain: Domain) -> Domain:
    if min(domain.size) < 1 / _MAX_ASPECT or domain.scale < 1e-30:
        raise InputError(f"the sides must be above 1e-30, and within a factor of {_MAX_ASPECT} of each other.")
    if max(map(abs, domain.center)) > _MAX_OFFSET * domain.scale:
        raise InputError(f"the domain is over {_MAX_OFFSET:g} sizes from the origin, which loses precision.")
    return domain
