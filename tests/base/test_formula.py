import contextlib
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mixopt.base.errors import InputError
from mixopt.base.formula import parse_formula

X = 0.7
BINARY = {"+": lambda a, b: a + b, "-": lambda a, b: a - b, "*": lambda a, b: a * b}
UNARY = {"sin": math.sin, "tanh": math.tanh, "abs": abs, "-": lambda a: -a}


def combined(parts):
    return st.one_of(
        st.builds(
            lambda a, name, b: (f"({a[0]} {name}{b[0]})", BINARY[name](a[1], b[1])),
            parts,
            st.sampled_from(list(BINARY)),
            parts,
        ),
        st.builds(lambda name, a: (f"{name}({a[0]})", UNARY[name](a[1])), st.sampled_from(list(UNARY)), parts),
        parts.map(lambda a: (f"(1/(1+({a[0]})^2))", 1 / (1 + a[1] ** 2))),
    )


LEAVES = st.one_of(st.just(("x", X)), st.just(("pi", math.pi)), st.floats(0, 9).map(lambda value: (repr(value), value)))


@given(st.recursive(LEAVES, combined, max_leaves=6))
def test_any_expression_has_its_value(case):
    assert parse_formula(case[0], "x")(x=X) == pytest.approx(case[1], rel=1e-9, abs=1e-12)


TOKENS = [*"x()+-*/^,.<=1 0e9_[]'π\n", "sin", "max", "pi", "lambda", "**", "1e999", "if", "__import__"]


@settings(max_examples=500)
@given(st.one_of(st.text(), st.lists(st.sampled_from(TOKENS), max_size=12).map("".join)))
def test_any_text_gives_values_or_a_clear_error(text):
    with contextlib.suppress(InputError):
        assert parse_formula(text, "x")(x=np.arange(3.0)).shape == (3,)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-x^2", -0.49),
        ("2^3^2", 512),
        ("1-2-3", -4),
        ("8/2/2*3", 6),
        ("x/2/7", 0.05),
        ("2×π²", 2 * math.pi**2),
        pytest.param("x+" * 1999 + "x", 1400, id="long sum"),
    ],
)
def test_precedence_is_that_of_mathematics(text, value):
    assert parse_formula(text, "x")(x=X) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("__import__('os').system('true')", "cannot hold"),
        ("x.real", "holds only"),
        ("exec(x)", "unknown function"),
        ("sine(x)", "Did you mean sin"),
        ("2x", r"2\*pi"),
        ("9^9^9^9", "infinite"),
        ("1/0", "infinite"),
        ("sin(" * 40 + "x" + ")" * 40, "nests"),
        ("x+" * 6000 + "x", "limit"),
    ],
    ids=range(9),
)
def test_refusals_name_the_cause(text, message):
    with pytest.raises(InputError, match=message):
        parse_formula(text, "x")
