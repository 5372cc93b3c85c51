"""Simple protocols: steady, blinking and random. Searches start from them, and results are compared with them.

None is scaled to a budget.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations, product

import numpy as np

from mixopt.base import Array
from mixopt.controls.budget import Budget
from mixopt.controls.control import Timeline

_MOST_STEADY = 64
_MIXTURES = (1, 1), (1, -1), (2, 1), (2, -1)
_BLINKS = 1, 2, 4  # times that each mode is on
_RANDOM_PHASES = 10
_SPELLS = 32
_GEARS = 1, 21, 5, 3  # for each other motor, by their number


def steady_rows(names: Sequence[str]) -> dict[str, Array]:
    """Each of the first 64 modes, then some mixtures of the first three. Labels use the names if those all differ."""
    modes = len(names)
    numbered = [f"mode {k + 1}" for k in range(modes)]
    is_named = list(names) != numbered and len(set(names)) == modes
    unit = np.eye(modes)
    rows = dict(zip(names if is_named else numbered, unit[:_MOST_STEADY], strict=False))
    for (k, j), (a, b) in product(combinations(range(min(modes, 3)), 2), _MIXTURES):
        pair = f"{names[k]} and {names[j]}" if is_named else f"modes {k + 1} and {j + 1}"
        rows[f"{pair} as {a}:{b}"] = a * unit[k] + b * unit[j]
    return rows


def gearing_rows(names: Sequence[str]) -> dict[str, Array]:
    """Steady speeds of several motors: each in turn at 1, and the others between −1 and 1."""
    count = len(names)
    ratios = np.linspace(-1, 1, _GEARS[count - 1])
    rows = (np.insert(others, first, 1.0) for first in range(count) for others in product(ratios, repeat=count - 1))
    return {f"{':'.join(names)} as {':'.join(f'{each:.2g}' for each in row)}": row for row in rows if count > 1}


def blinking(times: Array, horizon: float, modes: int, phases: int) -> Array:
    """(times, modes) unit amplitudes: one mode after another, in equal phases."""
    phase = np.floor(times / horizon * phases + 1e-9).astype(int)
    return np.eye(modes)[phase % modes]


def random_protocol(times: Array, horizon: float, modes: int, phases: int, rng: np.random.Generator) -> Array:
    """(times, modes) standard normal amplitudes, drawn anew in each of some equal phases."""
    return blinking(times, horizon, phases, phases) @ rng.standard_normal((phases, modes))


def blinking_family(period: Timeline, signs: Array) -> dict[str, Array]:
    """(steps, modes) amplitudes at a few rates, by label. `signs` say which way each mode goes."""
    modes = len(signs)
    counts = [n * modes for n in _BLINKS if modes > 1]
    return {f"{count} phases": signs * blinking(period.times[:-1], period.horizon, modes, count) for count in counts}


def alternation_family(steps: int, longest: int, limits: Budget) -> dict[tuple[int, str], Array]:
    """(steps, modes) amplitudes that take turns, by the steps of each spell, up to half the `longest`, and a remark.

    Each mode is at its bound, if it has one. A single mode takes turns with its reverse.
    """
    bounds = np.where(limits.signs > 0, [limits.upper, limits.lower], [limits.lower, limits.upper])
    ahead, back = map(np.diag, bounds if np.isfinite(bounds).all() else [limits.signs, -limits.signs])
    cycles = {"": ahead if len(ahead) > 1 else np.vstack([ahead, back])}
    if len(ahead) > 1 and (limits.lower < 0).all() and (limits.upper > 0).all():
        cycles[", every other one reversed"] = np.where(np.arange(len(ahead)) % 2, back, ahead)
        cycles[", reversed"] = back
    spells = np.unique(np.geomspace(max(longest // 100, 1), max(longest // 2, 1), _SPELLS).round().astype(int))
    return {
        (spell, remark): cycle[np.arange(steps) // spell % len(cycle)]
        for spell in spells.tolist()
        for remark, cycle in cycles.items()
    }


def random_family(period: Timeline, modes: int, count: int, rng: np.random.Generator) -> Iterator[Array]:
    """So many (steps, modes) amplitudes."""
    return (random_protocol(period.times[:-1], period.horizon, modes, _RANDOM_PHASES, rng) for _ in range(count))
