"""Problems whose length, mix-norm, variance and mixing time are known far better than mixopt's defaults give them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from scipy.special import j0, j1, jn_zeros, jnp_zeros

import mixopt
from mixopt.analysis.finite_volumes import FiniteVolumes
from mixopt.analysis.particles import Particles
from mixopt.transport.flow_map import FlowMap
from mixopt.transport.registry import make_grid
from studies import exact

TIMES = np.linspace(0, 1, 5)
AT_REST = "basis.count=1", "guess.values=[0]", "scalar=formula"
_ELL = "domain=polygon", "domain.points=[[0,0],[3,0],[3,1],[1,1],[1,2],[0,2]]", "markers.verify_limit=0"
_ELL_AT_REST = "basis=stokes", "basis.drives={top:{wall:outer,velocity:[y>1.9999,0]}}", "guess.values=[0]"


@dataclass(frozen=True)
class Truth:
    """Values at `TIMES`, which are shares of the horizon, where they are known."""

    mixnorm: list[float] = field(default_factory=list)
    length: list[float] = field(default_factory=list)
    variance: list[float] = field(default_factory=list)
    mixing_time: float | None = None


@dataclass(frozen=True)
class Case:
    family: str
    settings: tuple[str, ...]
    truth: Callable[[], Truth]


def _rectangle(width: float) -> tuple[str, ...]:
    return "domain=rectangle", f"domain.x=[0,{width}]"


def sharp_blobs(rng: np.random.Generator) -> Iterator[Case]:
    """From large to tiny, in the square and in long rectangles."""

    def truth(x: float, y: float, radius: float, width: float) -> Truth:
        return Truth([exact.sharp_disc(x, y, radius, width).mixnorm()] * TIMES.size, [2 * np.pi * radius] * TIMES.size)

    shapes = [(1, radius) for radius in np.geomspace(0.005, 0.25, 12)] + [(8, 0.05), (8, 0.2), (30, 0.1), (30, 0.25)]
    for width, radius in shapes:
        x, y = rng.uniform(0.3, 0.7, 2) * (width, 1)
        formula = f"scalar.formula=(x-{x})^2+(y-{y})^2<{radius}^2"
        yield Case("sharp blob", (*AT_REST, *_rectangle(width), formula), partial(truth, x, y, radius, width))


def _layer(points: exact.Array) -> exact.Array:
    return np.tanh((points.imag - 0.5) / 0.01)


def _blob(radius: float, points: exact.Array) -> exact.Array:
    return np.tanh((radius - np.abs(points - (0.5 + 0.65j))) / 0.01)


def _twisted(twists: exact.Twists, radius: float | None) -> Truth:
    """Of the layer, or of a blob with this radius."""
    scalar = partial(_blob, radius) if radius else _layer

    def curve(s: exact.Array) -> exact.Array:
        return 0.5 + 0.65j + radius * np.exp(2j * np.pi * s) if radius else s + 0.5j

    spectra = [exact.sampled_square(lambda z, t=t: scalar(twists.carry(z, t, backward=True)), 1536) for t in TIMES]
    variances = [spectra[0].variance(0)] * TIMES.size
    return Truth([each.mixnorm() for each in spectra], [twists.length(curve, t) for t in TIMES], variances)


def twist_maps(rng: np.random.Generator) -> Iterator[Case]:
    """Wide and narrow modes, without diffusion and with next to none."""
    wide = [exact.Twists((0.4, 0.6), 0.35, size, 8) for size in np.geomspace(0.02, 0.5, 16).round(4).tolist()]
    narrow = [exact.Twists((0.49, 0.51), 0.02, size, 4) for size in np.geomspace(2e-4, 2e-3, 8).round(6).tolist()]
    for number, twists in enumerate(wide + narrow):
        radius = round(rng.uniform(0.03, 0.15), 3) if twists in wide and number % 2 else None
        blob = (
            ("scalar=blob", "scalar.center=[0.5,0.65]", f"scalar.radius={radius}", "scalar.level=0") if radius else ()
        )
        weak = ("diffusivity=1e-15", "evaluate.cells=256") if number % 3 == 2 else ()
        family = "twists" if twists in wide else "narrow twists"
        yield Case(family, (*twists.settings, *blob, *weak), partial(_twisted, twists, radius))


def doswell_vortex(rng: np.random.Generator) -> Iterator[Case]:
    """The steady vortex turns each ring of the disc rigidly."""

    def turned(points: exact.Array, impulse: float) -> exact.Array:
        r = np.abs(points) + 1e-30
        return points * np.exp(1j * impulse * 2.59807 * np.tanh(r) / (r * np.cosh(r) ** 2))

    def truth(size: float) -> Truth:
        grid = make_grid(mixopt.load_problem("experiment=doswell_steady").setup.domain, 768)
        fields = (grid.average(lambda p, t=t: np.tanh(100 * turned(p[0] + 1j * p[1], -size * t).imag)) for t in TIMES)
        lengths = [exact.curve_length(lambda s, t=t: turned(s - 0.5 + 0j, size * t)) for t in TIMES]
        return Truth([grid.mixnorm(each) for each in fields], lengths)

    for size in np.geomspace(2, 60, 8).round(2).tolist():
        settings = "experiment=doswell_steady", "time.horizon=1", f"guess.values=[{size}]"
        yield Case("vortex", settings, partial(truth, size))


def _diffused(spectrum: Callable[[], exact.Spectrum], diffusivity: float, order: float = 1.0) -> Truth:
    modes = spectrum()
    mixnorms = [modes.mixnorm(diffusivity * t, order) for t in TIMES]
    variances = [modes.variance(diffusivity * t) for t in TIMES]
    return Truth(mixnorms, [], variances, modes.mixing_spread() / diffusivity)


def pure_diffusion(rng: np.random.Generator) -> Iterator[Case]:
    """Strong and weak, of waves and of sharp steps, in rectangles and in the disc."""

    def case(
        family: str, settings: tuple[str, ...], spectrum: Callable[[], exact.Spectrum], diffusivity: float
    ) -> Case:
        cells = 48 if diffusivity > 0.1 else 96 if diffusivity > 1e-3 else 384
        more = f"diffusivity={diffusivity}", f"evaluate.cells={cells}", "markers.verify_limit=0"
        return Case(family, (*AT_REST, *settings, *more), partial(_diffused, spectrum, diffusivity))

    for number, diffusivity in enumerate(np.geomspace(1e-4, 10, 14)):
        width, (m, n), small = (1, 1, 6)[number % 3], rng.integers(1, 7, 2), rng.uniform(0.02, 0.5)
        formula = f"scalar.formula=cos({m}*pi*x/{width})*cos({n}*pi*y)+{small}*cos(pi*y)"
        eigenvalues = np.pi**2 * np.array([(m / width) ** 2 + n**2, 1])
        spectrum = partial(exact.Spectrum, np.array([1 / 4, small**2 / 2]), eigenvalues, width)
        yield case("waves", (*_rectangle(width), formula), spectrum, diffusivity)
    for number, diffusivity in enumerate(np.geomspace(1e-7, 3, 10)):
        width, height = (1, 10)[number % 2], rng.uniform(0.2, 0.8)
        settings = *_rectangle(width), f"scalar.formula=y<{height}"
        yield case("step", settings, partial(exact.sharp_step, height, width), diffusivity)
    for number, diffusivity in enumerate(np.geomspace(2e-3, 0.3, 6)):
        r = "sqrt(x^2+y^2+1e-30)"
        if number % 2:
            root = jnp_zeros(1, 3)[number // 2]
            formula, variance = f"j1({2 * root}*{r})*x/{r}", (1 - root**-2) * j1(root) ** 2 / 2
        else:
            root = jn_zeros(1, 3)[number // 2]
            formula, variance = f"j0({2 * root}*{r})", j0(root) ** 2
        settings = "domain=disc", "domain.center=[0,0]", "basis=doswell", f"scalar.formula={formula}"
        spectrum = partial(exact.Spectrum, np.array([variance]), np.array([4 * root**2]), np.pi / 4)
        yield case("Bessel", settings, spectrum, diffusivity)


def _by_fine_grid(settings: tuple[str, ...]) -> Truth:
    """Three times the cells per side, extrapolated from there and from twice the cells."""
    problem = mixopt.load_problem(*settings)
    control, cells = problem.setup.timeline.control(problem.guess), problem.config.evaluate.cells
    times = np.linspace(0, 1, 401)
    twice, thrice = (FiniteVolumes(problem.setup, "upwind", k * cells).solve(control, times) for k in (2, 3))
    mixnorm, variance = (
        (fine + 0.8 * (fine - coarse))
        for fine, coarse in ((thrice.mixnorm, twice.mixnorm), (thrice.variance, twice.variance))
    )
    excess = np.log(variance / (0.05**2 * thrice.first_variance))
    mixing_time = float(np.interp(0, -excess, times)) if excess[-1] < 0 else None
    scalar = problem.setup.scalar
    return Truth(list(scalar.amplitude * mixnorm[::100]), [], list(scalar.amplitude**2 * variance[::100]), mixing_time)


def _by_fine_particles(settings: tuple[str, ...]) -> Truth:
    """2000² particles, with half the steps' length and no tables."""
    problem = mixopt.load_problem(*settings)
    control = problem.setup.timeline.control(problem.guess).merged()
    steps = FlowMap.of(problem.flow, control, TIMES * control.edges[-1]).finer
    return Truth(
        list(
            problem.setup.mixnorm_unit
            * Particles(problem.flow, problem.setup.scalar, 2000).norms(steps, spectra=0).best
        )
    )


def random_protocols(rng: np.random.Generator) -> Iterator[Case]:
    """Chaotic flows have no closed form, so these are held against much finer computations."""

    def protocol(experiment: str, size: float) -> tuple[str, ...]:
        guess = "guess=random", f"guess.values=[{size},{size}]", "guess.phases=10", f"seed={rng.integers(1000)}"
        return f"experiment={experiment}", *guess, "markers.verify_limit=0"

    for experiment, extremes in (("cellular_const", (0.1, 2)), ("doswell_const", (0.5, 10))):
        for size in np.geomspace(*extremes, 7):
            settings = *protocol(experiment, size), "evaluate.particles=512"
            yield Case("chaos", settings, partial(_by_fine_particles, settings))
    for diffusivity in np.geomspace(3e-4, 2e-2, 8):
        settings = *protocol("cellular_const", 0.7), f"diffusivity={diffusivity}", "evaluate.cells=80"
        yield Case("chaos, diffusing", settings, partial(_by_fine_grid, settings))


def shapes(rng: np.random.Generator) -> Iterator[Case]:
    """Couette flow round a spinning rod, which slides along its wall, and waves that diffuse in an L."""

    def couette(spin: float) -> Truth:
        def turned(points: exact.Array, time: float) -> exact.Array:
            return points * np.exp(1j * time * spin * (0.25 / np.abs(points) ** 2 - 1) / (0.25 / 0.04 - 1))

        mixnorms = [exact.annulus_mixnorm(lambda z, t=t: np.tanh(100 * turned(z, -t).imag), 0.2, 0.5) for t in TIMES]
        return Truth(mixnorms, [2 * exact.curve_length(lambda s, t=t: turned(0.2 + 0.3 * s + 0j, t)) for t in TIMES])

    annulus = "domain=disc", "domain.center=[0,0]", "domain.holes={rod:{center:[0,0],radius:0.2}}"
    for number, spin in enumerate(np.geomspace(1, 30, 8).round(2).tolist()):
        weak = ("diffusivity=1e-15", "evaluate.cells=192") if number % 2 else ("evaluate.particles=512",)
        drive = "basis=stokes", "basis.drives={rod:{wall:rod,spin:1}}", f"guess.values=[{spin}]"
        yield Case("annulus", (*annulus, *drive, *weak), partial(couette, spin))
    for diffusivity in np.geomspace(1e-3, 1, 4):
        m, n = rng.integers(1, 4, 2)
        scalar = "scalar=formula", f"scalar.formula=cos({m}*pi*x)*cos({n}*pi*y)+0.1*cos(pi*y)"
        spectrum = partial(exact.Spectrum, np.array([1 / 4, 0.005]), np.pi**2 * np.array([m**2 + n**2, 1]), 4.0)
        settings = *_ELL, *_ELL_AT_REST, *scalar, f"diffusivity={diffusivity}"
        yield Case("L", settings, partial(_diffused, spectrum, diffusivity))


def _sheared(family: str, shears: exact.Shears, order: float, *more: str) -> Case:
    """A wave along x, with two zero lines."""

    def truth() -> Truth:
        def line_length(x: float, time: float) -> float:
            return exact.curve_length(lambda s: shears.carry(x + 1j * s, time))

        spectra = (shears.spectrum(lambda z: np.sin(2 * np.pi * z.real / shears.width + 1), t) for t in TIMES)
        zeros = shears.width * (np.array([0.5, 1]) - 0.5 / np.pi)
        lengths = [sum(line_length(x, t) for x in zeros) for t in TIMES] if order == 1 else []
        return Truth([each.mixnorm(0, order) for each in spectra], lengths, [0.5] * TIMES.size)

    scalar = "scalar=formula", f"scalar.formula=sin(2*pi*x/{shears.width}+1)", "scalar.level=0"
    return Case(family, (*shears.settings, *scalar, f"norm.order={order}", *more), truth)


def periodic_boxes(rng: np.random.Generator) -> Iterator[Case]:
    """Shears with a net flow, and waves that drift while they diffuse."""
    for family, is_torus in (("torus", True), ("channel", False)):
        for number, size in enumerate(np.geomspace(0.5, 5 if is_torus else 12, 6).round(2).tolist()):
            shears = exact.Shears((1, 2.5)[number % 2], is_torus, size, round(rng.uniform(0, 6), 2))
            weak = ("diffusivity=1e-15", "evaluate.cells=256") if number % 3 == 2 else ()
            yield _sheared(family, shears, 1, *weak)
        for diffusivity in (2e-3, 0.1):
            m, n = rng.integers(1, 4, 2) * (1, 1 + is_torus)
            box = f"domain={family}", "domain.x=[0,2]", "basis=formula", "basis.modes=[y]", "guess.values=[1.5]"
            scalar = "scalar=formula", f"scalar.formula=sin({m}*pi*x+1)*cos({n}*pi*y)+0.1*cos(pi*x)*cos(4*pi*y)"
            spectrum = partial(exact.Spectrum, np.array([0.25, 0.0025]), np.pi**2 * np.array([m**2 + n**2, 17]), 2.0)
            settings = *box, *scalar, f"diffusivity={diffusivity}", "markers.verify_limit=0"
            yield Case(family, settings, partial(_diffused, spectrum, diffusivity))


def other_orders(rng: np.random.Generator) -> Iterator[Case]:
    """Low orders weigh what is not resolved, and high ones the longest waves."""

    def at_rest(settings: tuple[str, ...], spectrum: Callable[[], exact.Spectrum], order: float, kappa: float) -> Case:
        def truth() -> Truth:
            return _diffused(spectrum, kappa, order) if kappa else Truth([spectrum().mixnorm(0, order)] * TIMES.size)

        more = f"norm.order={order}", f"diffusivity={kappa}", "markers.verify_limit=0"
        return Case("order, at rest", (*settings, *more), truth)

    for order in (0.05, 0.25, 0.5, 1.5, 2):
        for size in (1.5, 5):
            shears = exact.Shears(1, True, size, round(rng.uniform(0, 6), 2))
            yield _sheared("order, sheared", shears, order, "evaluate.particles=512", "markers.verify_limit=0")
    for order, kappa in ((0.05, 0), (0.25, 0), (0.5, 0), (2, 0), (0, 1e-6), (0, 1e-2), (0.5, 1e-4), (2, 1e-2)):
        height = rng.uniform(0.2, 0.8)
        yield at_rest((*AT_REST, f"scalar.formula=y<{height}"), partial(exact.sharp_step, height), order, kappa)
    for order, waves in ((0.1, 40), (0.5, 40), (0.5, 100), (2, 8), (2, 40)):
        wave = partial(exact.Spectrum, np.array([0.5]), np.array([(np.pi * waves) ** 2]), 1.0)
        yield at_rest((*AT_REST, f"scalar.formula=cos({waves}*pi*x)", "evaluate.particles=512"), wave, order, 0)
    root = jn_zeros(1, 2)[1]
    disc = "domain=disc", "domain.center=[0,0]", "basis=doswell", f"scalar.formula=j0({2 * root}*sqrt(x^2+y^2+1e-30))"
    bessel = partial(exact.Spectrum, np.array([j0(root) ** 2]), np.array([4 * root**2]), np.pi / 4)
    ell = *_ELL, *_ELL_AT_REST, "scalar=formula", "scalar.formula=cos(2*pi*x)*cos(pi*y)"
    cells = partial(exact.Spectrum, np.array([0.25]), np.array([5 * np.pi**2]), 4.0)
    for order, kappa in ((2, 0), (2, 0.01), (0, 0.01)):
        yield at_rest((*AT_REST, *disc), bessel, order, kappa)
        yield at_rest(ell, cells, order, kappa)


FAMILIES = (
    sharp_blobs,
    twist_maps,
    doswell_vortex,
    pure_diffusion,
    random_protocols,
    shapes,
    periodic_boxes,
    other_orders,
)


def all_cases(seed: int) -> list[Case]:
    return [case for number, family in enumerate(FAMILIES) for case in family(np.random.default_rng([seed, number]))]
