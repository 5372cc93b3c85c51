"""Samples that end at a curved wall are continued beyond it, on any grid."""

import numpy as np
import pytest

import mixopt
from mixopt.domains.samples import Samples


def even(count):
    return np.linspace(-0.5, 0.5, count)


def crowded_at_the_ends(count):
    return np.sin(np.pi * even(count)) / 2


def on_a_disc(function, x, y):
    return Samples(x, y, np.where(np.hypot(x, y[:, None]) <= 0.5, function(x, y[:, None]), np.nan))


GRIDS = {
    "200x50": (even(200), even(50)),
    "50x200": (even(50), even(200)),
    "600x16": (even(600), even(16)),
    "graded": (crowded_at_the_ends(90), even(30)),
}
WALL = np.stack([np.cos(np.arange(500)), np.sin(np.arange(500))]) / 2


@pytest.mark.parametrize("grid", GRIDS)
def test_a_wave_is_continued_to_the_wall_to_fourth_order(grid):
    """A cubic that is continued by one cell h errs by h⁴ times the fourth derivative, here up to 3⁴."""

    def wave(x, y):
        return np.sin(3 * x + 1) * np.cos(3 * y)

    samples = on_a_disc(wave, *GRIDS[grid])
    assert np.abs(samples.smooth()(WALL) - wave(*WALL)).max() < 10 * (3 * samples.spacing) ** 4


def test_samples_on_three_rows_are_refused():
    values = np.full((9, 60), np.nan)
    values[3:6] = 1.0
    with pytest.raises(mixopt.InputError, match="too few rows"):
        Samples(even(60), even(9), values).smooth()
