"""What is compiled is what was typed."""

import random
from dataclasses import replace

import numpy as np
import pytest
from plain_flow import PlainFlow, typed_basis

import mixopt
from mixopt.base.formula import Formula
from mixopt.bases.modes import MODE_FUNCTIONS
from mixopt.domains.rectangle import Rectangle
from mixopt.flow.flow import Flow

SQUARE, SHIFTED = Rectangle.spanning((0, 1), (0, 1)), Rectangle.spanning((-1, 2), (0.5, 2))
NUMBERS = "1", "2", "0.5", "0.3", "3.7", "pi", "2*pi", "40", "900", "0.002"
EXPONENTS = "2", "3", "-1", "-2", "0.5", "1.5", "-0.5", "2.3", "9", "66", "-11", "301", "0", "y"
# Each has a part that overflows or underflows, or a high power of a negative number.
EXTREME = (
    "(1-(2*x-1)^66)*(1-(2*y-1)^2001)",
    "(1-exp(-x/0.0005))*(1-x)*sin(pi*y)",
    "sin(pi*x)*sin(pi*y)*sech((y-0.5)/0.001)",
    "y/cosh((x-0.3)/0.0005)^2",
    "y/(1+exp((x-0.3)/0.0005))",
    "y/(2+cosh((x-0.6)/0.0005))",
    "y*cosh(600*(2*x-1))/cosh(600)",
    "y*log(1+exp(600*x-300))+log(cosh(1000*y-500))",
    "1e12*sinh(1e-12*x)*y",
    "exp(300*y)*exp(-2000*x-300*y)",
)


def random_formula(rng, depth):
    if not depth:
        return rng.choice(["x", "y", f"({rng.choice(NUMBERS)}*{rng.choice('xy')}-{rng.choice(NUMBERS)})", "0.7"])
    first, second = random_formula(rng, depth - 1), random_formula(rng, rng.randrange(depth))
    name = rng.choice([*MODE_FUNCTIONS, *"++--**//^^^"])
    if name in ("min", "max"):
        return f"{name}({first},{second})"
    if name == "^":
        return f"({first})^{rng.choice(EXPONENTS)}"
    return f"{name}({first})" if name.isalpha() else f"({first}{name}{second})"


def largest_part(mode, node, points):
    inner = [largest_part(mode, argument, points) for argument in getattr(node, "arguments", ())]
    return np.max([np.abs(replace(mode, formula=Formula(node))(points)).max(), *inner])


def has_pole(mode, points, domain):
    return np.abs(mode(domain.fill(200_000))).max() > 20 * np.abs(mode(points)).max()


def random_formulas(seed, count, domain, poles=True):
    """Those that are not constant, and have no part so large that its rounding is all that a sine would see."""
    rng, points = random.Random(seed), np.hstack([domain.fill(2000), domain.wall_points(40)])
    while count:
        text = random_formula(rng, rng.choice([2, 3, 4]))
        try:
            (mode,) = typed_basis(domain, text).modes
        except mixopt.InputError:
            continue
        is_plain = largest_part(mode, mode.formula.tree, points) < 1e12 and np.ptp(mode(points)) > 1e-3
        if is_plain and (poles or not has_pole(mode, points, domain)):
            count -= 1
            yield text


def assert_matches_numpy(flow, points):
    """The stream functions agree, and so do the velocities wherever two sizes of difference agree on them."""
    streams, fields = flow.streams(points), flow.fields(points)
    for mode, text, stream, field in zip(flow.basis.modes, flow.basis.descriptions, streams, fields, strict=True):
        size = np.abs(mode(points)).max()
        # In the sine of a huge angle, say, the rounding of x and y shows.
        rounding = sum(np.abs(mode(points + 1e-14 * shift) - mode(points)) for shift in np.eye(2)[..., None])
        clear = rounding < 1e-9 * size
        np.testing.assert_allclose(stream[clear], mode(points)[clear], rtol=0, atol=1e-9 * size, err_msg=text)
        for shift, slope in zip(np.eye(2)[..., None], (field[:, 1], -field[:, 0]), strict=True):
            coarse, fine = ((mode(points + h * shift) - mode(points - h * shift)) / (2 * h) for h in (3e-7, 1e-7))
            behind = (mode(points) - mode(points - 1e-7 * shift)) / 1e-7
            smooth = clear & np.isclose(coarse, fine, 1e-5, 1e-7 * size) & np.isclose(behind, fine, 1e-2, 1e-5 * size)
            np.testing.assert_allclose(slope[smooth], fine[smooth], rtol=1e-4, atol=1e-5 * size, err_msg=text)


@pytest.mark.parametrize(("seed", "count"), [(0, 25), pytest.param(1, 400, marks=pytest.mark.slow)])
def test_source_of_random_formulas_gives_what_numpy_does(seed, count):
    for text in random_formulas(seed, count, SHIFTED):
        assert_matches_numpy(PlainFlow(typed_basis(SHIFTED, text), SHIFTED), SHIFTED.fill(2000))


@pytest.mark.slow
@pytest.mark.parametrize("seed", [2, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(3, 8))])
def test_random_formulas_compile_to_what_numpy_gives(seed):
    # Beside a pole, rounding makes the two differ, and the mode is rightly refused.
    formulas = random_formulas(seed, 6, SHIFTED, poles=False)
    assert_matches_numpy(Flow(typed_basis(SHIFTED, *formulas), SHIFTED), SHIFTED.fill(2000))


@pytest.mark.slow
def test_extreme_formulas_compile_to_what_numpy_gives():
    flow, points = Flow(typed_basis(SQUARE, *EXTREME), SQUARE), np.hstack([SQUARE.fill(5000), SQUARE.wall_points(400)])
    assert_matches_numpy(flow, points)
    assert np.isfinite(flow.fields(points)).all()


def test_mode_that_compiles_to_something_else_is_refused():
    # The sum rounds x to a multiple of ⅛ in NumPy, and SymPy cancels the large numbers.
    flow = Flow(typed_basis(SQUARE, "(x+1e15-1e15)*(1-x)*y*(1-y)"), SQUARE)
    for _ in range(2):
        with pytest.raises(mixopt.InputError, match=r"mode 1 is .* near .*, but its compiled code gives"):
            flow.kernels("midpoint")
