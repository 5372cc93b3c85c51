"""A basis is data: each mode describes its stream function at dimensionless points."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from mixopt.base import Array
from mixopt.base.formula import Formula
from mixopt.bases.machine import Motor
from mixopt.bases.waves import WaveMode
from mixopt.domains import Domain, FormulaField

MODE_FUNCTIONS = (
    "sin",
    "cos",
    "tan",
    "sinh",
    "cosh",
    "tanh",
    "sech",
    "atan",
    "exp",
    "log",
    "sqrt",
    "abs",
    "min",
    "max",
)


@dataclass(frozen=True)
class VortexMode:
    """Round vortices that do not overlap, each given as (x, y, radius).

    At a distance r from its centre, a vortex turns at the rate g(r²)·(1 − r²/radius²)^taper, where g is
    the polynomial `profile`, lowest power first. One without a taper must fill the domain.
    """

    vortices: tuple[tuple[float, float, float], ...]
    profile: tuple[float, ...]
    taper: int


@dataclass(frozen=True)
class SplineMode:
    """A uniform bicubic B-spline over the bounding box, with (rows, columns) coefficients.

    It is multiplied by the domain's `envelope`, if there is one, which keeps the flow exactly tangent to the wall.
    """

    coefficients: Array = field(repr=False, compare=False)
    envelope: Formula | None = None


Mode = FormulaField | VortexMode | SplineMode | WaveMode | Motor


@dataclass(frozen=True)
class Basis:
    """Modes over a bounding box of sides `size`. Its `repr` identifies the code that it compiles to.

    `descriptions` says what each mode is, for a reader. There ξ and η run from 0 to 1 across the box.
    `names` label the modes in figures and tables. `error` is that of their velocities, if they stand for exact flows.
    """

    modes: tuple[Mode, ...]
    size: tuple[float, float]
    confinement: str
    descriptions: tuple[str, ...] = field(repr=False, compare=False)
    names: tuple[str, ...] = field(default=(), repr=False, compare=False)
    error: float = field(default=0.0, repr=False, compare=False)
    periodic: tuple[bool, bool] = False, False
    has_solids: bool = False

    @classmethod
    def on(
        cls, domain: Domain, modes: Iterable[Mode], descriptions: Iterable[str], names: Iterable[str] = ()
    ) -> "Basis":
        modes = tuple(modes)
        names = tuple(names) or tuple(f"mode {index + 1}" for index in range(len(modes)))
        return cls(
            modes,
            domain.size,
            domain.confinement,
            tuple(descriptions),
            names,
            periodic=domain.periodic,
            has_solids=domain.distances.size > 0,
        )
