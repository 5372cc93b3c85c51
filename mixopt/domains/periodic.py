"""Boxes that repeat along one axis or both."""

from dataclasses import dataclass

from mixopt.domains.rectangle import Rectangle
from mixopt.domains.walls import Wall


@dataclass(frozen=True)
class Torus(Rectangle):
    periodic = True, True

    @property
    def walls(self) -> tuple[Wall, ...]:  # type: ignore[override]
        return ()


@dataclass(frozen=True)
class Channel(Rectangle):
    periodic = True, False
