"""Several resolutions for one evaluation, as in evaluate.cells=64,128,256."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

from mixopt.base import InputError, blaming
from mixopt.config.overrides import key_of, parse, prepare
from mixopt.config.validate import schema_keys

_KEYS = "evaluate.cells", "evaluate.particles"
_MOST = 16


@dataclass(frozen=True)
class Ladders:
    """The sizes below the finest, rising. The finest is the config's own."""

    cells: tuple[int, ...] = ()
    particles: tuple[int, ...] = ()


def ladders_of(overrides: Sequence[str]) -> Ladders:
    """As for any key, the last override counts."""
    coarser = {key_of(each): _sizes(each)[:-1] for each in overrides}
    return Ladders(*(coarser.get(key, ()) for key in _KEYS))


def finest_alone(override: str) -> str:
    sizes = _sizes(override)
    return f"{key_of(override)}={sizes[-1]}" if sizes else override


def _sizes(override: str) -> tuple[int, ...]:
    """Nothing, unless the override gives a list of sizes."""
    key = key_of(override)
    if key not in _KEYS:
        return ()
    parsed = parse(prepare(override, sweeping=True))
    values = list(islice(parsed.sweep_iterator(), _MOST + 1)) if parsed.is_discrete_sweep() else parsed.value()
    if parsed.is_delete() or not isinstance(values, list):
        return ()
    with blaming(key):
        if not 0 < len(values) <= _MOST or None in values:
            raise InputError(f"a list must hold 1 to {_MOST} whole numbers, as in 64,128,256.")
        return tuple(sorted(set(map(schema_keys()[key].metadata["read"], values))))
