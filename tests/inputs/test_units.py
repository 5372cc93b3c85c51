"""Units are understood however a program spells them."""

import pytest

from mixopt.inputs.units import Units, is_stated, is_understood, is_unit_of, is_velocity_unit

SI = Units("m", "s")


@pytest.mark.parametrize(
    "unit",
    [
        *("mm2.s-1", "mm^2 s^-1", "mm**2/s", "mm2/sec", "mm²·s⁻¹", "mm2 s-1", "mm2s-1", "mm²/s", "mm^{2} s^{-1}"),
        *("mm**2 s**-1", "mm^2*s^(-1)", "Millimeters2 per Second", "square millimetre/second", "1e-6 m2 s-1", "cSt"),
        *("10^-6 m2/s", "10-6 m2 s-1", "mm 2 s -1", "mm2 / sec.", "mm2/S"),
    ],
)
def test_spellings_of_a_stream_functions_unit(unit):
    assert SI.factor(unit, 2, -1) == pytest.approx(1e-6)


@pytest.mark.parametrize(
    ("unit", "seconds"),
    [("Min", 60), ("mins", 60), ("hrs", 3600), ("msec", 1e-3), ("µs", 1e-6), ("S", 1), ("days since 2020-1-1", 86400)],
)
def test_spellings_of_time(unit, seconds):
    assert SI.factor(unit, 0, 1) == pytest.approx(seconds)


def test_a_dimension_with_no_name_is_taken_as_it_is():
    assert Units("m").factor("mm/min", 1, -1) == pytest.approx(1e-3)
    assert Units(time="s").factor("mm/min", 1, -1) == pytest.approx(1 / 60)


def test_other_dimensions_are_understood_but_not_converted():
    for unit in ("degrees", "degrees_east", "degC", "°C", "kg.m-3", "%", "1/s", "px/frame", "px2/s", "rpm", "kPa"):
        assert is_understood(unit), unit
        assert SI.factor(unit, 1, 0) is None, unit
    assert is_unit_of("meters", "length")
    assert is_velocity_unit("m·s⁻¹")


def test_unknown_units_are_not_understood_and_an_index_is_no_unit():
    assert not any(map(is_understood, ["clicks", "m/", "m?", "9**9**9", "nan", "(m"]))
    assert not any(map(is_stated, ["", "-", "–", "0", "12", "i", "a.u."]))


def test_a_velocity_written_without_a_space():
    assert SI.factor("ms-1", 1, -1) == 1
    assert SI.factor("cms-1", 1, -1) == pytest.approx(0.01)
