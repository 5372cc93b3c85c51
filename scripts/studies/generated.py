"""Whole problems from a seed: a vessel with thin and close solids, its drives, a scalar and a diffusivity.

Points are complex numbers. A problem is drawn about the origin with a size of about 1 and a horizon of 1, and a
`Frame` restates it turned, mirrored and in other units.
"""

import cmath
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

import mixopt
from mixopt.analysis.finite_volumes import MIXED, FiniteVolumes
from mixopt.analysis.mixedness import time_on_one_grid
from mixopt.analysis.particles import Particles
from mixopt.base import Array
from mixopt.transport.flow_map import FlowMap
from studies.error_cases import Truth

THIN = 0.0085, 0.025  # solids and gaps, over the vessel's diameter. The least is about what any drawing may have.
TAPER = 0.1
FINER = 4  # times the cells or particles per side
_OFTENER = 8  # the finer solution stops so many times as often, which shortens its steps


@dataclass(frozen=True)
class Frame:
    """A point z of the drawing lies at shift + length·turn·z, or the same of its conjugate if it is mirrored."""

    turn: complex = 1
    is_mirrored: bool = False
    shift: complex = 0
    length: float = 1.0
    time: float = 1.0
    scalar: float = 1.0

    def vector(self, z: complex) -> complex:
        return self.length * self.turn * (z.conjugate() if self.is_mirrored else z)

    def point(self, z: complex) -> str:
        z = self.shift + self.vector(z)
        return f"[{z.real},{z.imag}]"

    def along(self, direction: complex, origin: complex) -> str:
        """A formula for how far a point lies from `origin` in this direction, in the drawing's lengths."""
        slope = self.vector(direction) / self.length**2
        zero = self.shift + self.vector(origin)
        return f"(({slope.real})*(x-({zero.real}))+({slope.imag})*(y-({zero.imag})))"

    def as_drawn(self, summary: dict[str, Any]) -> dict[str, Any]:
        """The figures of a run in this frame, in the drawing's units."""
        mixnorm = self.scalar * self.length**2
        units = {"mixnorm_final": mixnorm, "fv_mixnorm_final": mixnorm, "variance_final": self.scalar**2}
        units |= {"length": self.length, "mixing_time": self.time}
        units |= {key: 1 / self.time for key in summary if key.endswith(("_rate", "_rate_error"))}
        return summary | {key: summary[key] / unit for key, unit in units.items() if summary.get(key)}


AS_DRAWN = Frame()


@dataclass(frozen=True)
class Generated:
    """With no `corners` the vessel is a disc, and spins. Otherwise its first side is a belt. Every rod spins.

    The scalar is of a `kind`, and lies about `middle`, facing in a `direction`. `control` has a column for each drive.
    """

    corners: list[complex]
    rods: list[tuple[complex, float]]
    plates: list[list[complex]]
    kind: str
    middle: complex
    direction: complex
    width: float
    diffusivity: float
    control: Array
    cells: int
    twin: Frame

    def settings(self, frame: Frame) -> list[str]:
        def points(corners: list[complex]) -> str:
            return f"[{','.join(map(frame.point, corners))}]"

        vessel = ["domain=disc", f"domain.center={frame.point(0j)}", f"domain.radius={frame.length / 2}"]
        if self.corners:
            vessel = ["domain=polygon", f"domain.points={points(self.corners)}"]
        holes = [
            f"rod{n}:{{center:{frame.point(z)},radius:{frame.length * radius}}}"
            for n, (z, radius) in enumerate(self.rods)
        ]
        holes += [f"plate{n}:{{points:{points(corners)}}}" for n, corners in enumerate(self.plates)]
        if holes:
            vessel.append(f"domain.holes={{{','.join(holes)}}}")
        return [
            *vessel,
            "basis=stokes",
            f"basis.drives={{{','.join(self._drives(frame))}}}",
            f"basis.taper={TAPER * frame.length}",
            "scalar=formula",
            f"scalar.formula='{frame.scalar}*({self._scalar(frame)})'",
            f"scalar.level={frame.scalar / 2}",
            f"diffusivity={self.diffusivity * frame.length**2 / frame.time}",
            f"time.horizon={frame.time}",
            f"time.steps={10 * len(self.control)}",
            f"evaluate.cells={self.cells}",
            "markers.verify_limit=0" if self.diffusivity else f"evaluate.particles={3 * self.cells}",
        ]

    def _drives(self, frame: Frame) -> list[str]:
        """An amplitude of 1 slides each wall at a speed of 1."""
        spin = (-1 if frame.is_mirrored else 1) / frame.time
        outer = f"spin:{2 * spin}"
        if self.corners:
            start, end = self.corners[:2]
            direction = (end - start) / abs(end - start)
            is_on_belt = f"(abs({frame.along(1j * direction, start)})<1e-6)"
            velocity = frame.vector(direction) / frame.time
            outer = f"velocity:['({velocity.real})*{is_on_belt}','({velocity.imag})*{is_on_belt}']"
        rods = [f"rod{n}:{{wall:rod{n},spin:{spin / radius}}}" for n, (_, radius) in enumerate(self.rods)]
        return [f"vessel:{{wall:outer,{outer}}}", *rods]

    def _scalar(self, frame: Frame) -> str:
        a, b = (frame.along(turn * self.direction, self.middle) for turn in (1, 1j))
        return {
            "layer": f"(1+tanh({a}/{self.width}))/2",
            "step": f"{a}>0",
            "blob": f"(1+tanh((0.25-sqrt({a}^2+{b}^2))/{self.width}))/2",
            "waves": f"(1+sin(5*{a})*cos(3*{b}))/2",
        }[self.kind]

    def finer_solution(self, times: Array, *settings: str) -> Truth:
        """With finer modes too. The times are from 0 to 1."""
        problem = mixopt.load_problem(*self.settings(AS_DRAWN), "basis.cells=320", *settings)
        setup = problem.setup
        control = problem.played(self.control).merged()
        if not self.diffusivity:
            particles = Particles(setup.flow, setup.scalar, 3 * FINER * self.cells)
            norms = particles.norms(FlowMap.of(setup.flow, control, times).finer, spectra=0)
            return Truth(list(setup.mixnorm_unit * norms.best))
        often = np.linspace(0, 1, _OFTENER * (times.size - 1) + 1)
        series = FiniteVolumes(setup, "upwind", FINER * self.cells).solve(control, often)
        variances = setup.scalar.amplitude**2 * series.variance[::_OFTENER]
        return Truth(
            list(setup.mixnorm_unit * series.mixnorm[::_OFTENER]), [], list(variances), time_on_one_grid(series, MIXED)
        )


def generated_problem(seed: int) -> Generated:
    rng = np.random.default_rng([seed, 25])
    corners, baffle = _vessel(rng)
    rods, plates = _solids(rng, corners)
    middle = complex(*rng.uniform(-0.15, 0.15, 2))
    direction = _direction(rng)
    if baffle is not None and rng.random() < 0.6:  # the dye fills one side of it
        middle = baffle
        direction = 1
    return Generated(
        corners=corners,
        rods=rods,
        plates=plates,
        kind=str(rng.choice(["layer", "step", "blob", "waves"])),
        middle=middle,
        direction=direction,
        width=_between(rng, 0.003, 0.05),
        diffusivity=_between(rng, 5e-4, 0.5) * (rng.random() < 0.7),
        control=_between(rng, 0.3, 4.0) * rng.uniform(-1, 1, (rng.integers(1, 5), 1 + len(rods))),
        cells=int(rng.integers(40, 73)),
        twin=Frame(
            turn=_direction(rng),
            is_mirrored=True,
            shift=complex(*rng.uniform(-3, 3, 2)),
            length=_between(rng, 1e-2, 1e3),
            time=_between(rng, 1e-2, 1e3),
            scalar=_between(rng, 1e-2, 1e2),
        ),
    )


def _between(rng: np.random.Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def _direction(rng: np.random.Generator) -> complex:
    return cmath.rect(1, rng.uniform(0, math.tau))


def _vessel(rng: np.random.Generator) -> tuple[list[complex], complex | None]:
    """Its corners, which begin with the lid, and the foot of its first baffle if it has one."""
    kind = rng.choice(["disc", "box", "ell", "baffle", "two baffles"], p=[0.2, 0.15, 0.15, 0.3, 0.2])
    if kind == "disc":
        return [], None
    top = rng.uniform(0.3, 0.5)
    floor = []
    foot = None
    if kind == "ell":
        x = rng.uniform(-0.2, 0.2)
        y = rng.uniform(-0.1, 0.1)
        return [0.5 + 1j * top, -0.5 + 1j * top, -0.5 - 1j * top, x - 1j * top, x + 1j * y, 0.5 + 1j * y], None
    if kind != "box":
        diameter = math.hypot(1, 2 * top)
        left = rng.uniform(-0.25, 0.1)
        for _ in range(1 + (kind == "two baffles")):
            right = left + diameter * _between(rng, *THIN)
            tip = top * rng.uniform(-0.2, 0.8)
            floor += [left - 1j * top, left + 1j * tip, right + 1j * tip, right - 1j * top]
            foot = foot or (left + right) / 2 - 1j * top
            left = right + _between(rng, 0.03, 0.25)
    return [0.5 + 1j * top, -0.5 + 1j * top, -0.5 - 1j * top, *floor, 0.5 - 1j * top], foot


def _solids(rng: np.random.Generator, corners: list[complex]) -> tuple[list[tuple[complex, float]], list[Any]]:
    """Rods, and thin plates at any angle. Half of them all but touch a wall, or one another."""

    def polygon(points: list[complex]) -> Any:
        return shapely.Polygon([(z.real, z.imag) for z in points])

    fluid = polygon(corners) if corners else shapely.Point(0, 0).buffer(0.5, 64)
    diameter = 2 * shapely.minimum_bounding_radius(fluid)
    rods = []
    plates = []
    for is_rod in rng.random(rng.integers(0 if corners else 1, 4)) < 0.55:
        most_gap = diameter * THIN[1] if rng.random() < 0.5 else 1.0
        for _ in range(200):
            centre = complex(*rng.uniform(-0.5, 0.5, 2))
            radius = _between(rng, 0.04, 0.18)
            sides = complex(_between(rng, 0.08, 0.3), diameter * _between(rng, *THIN) / 2)
            turn = _direction(rng)
            plate = [centre + turn * z for z in (sides, -sides.conjugate(), -sides, sides.conjugate())]
            solid = shapely.Point(centre.real, centre.imag).buffer(radius, 64) if is_rod else polygon(plate)
            if fluid.contains(solid) and 1.1 * diameter * THIN[0] < fluid.boundary.distance(solid) < most_gap:
                fluid -= solid
                rods += [(centre, radius)] * bool(is_rod)
                plates += [plate] * (not is_rod)
                break
    return rods, plates
