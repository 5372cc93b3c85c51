"""The jobs of a sweep, worked out before Hydra launches them. `sweep` is the config that Hydra composed for it."""

import math
import random
import re
from contextlib import suppress
from itertools import islice
from typing import Any

from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.types import Override
from omegaconf import OmegaConf, read_write
from omegaconf.errors import OmegaConfBaseException

from mixopt.base import InputError
from mixopt.config.compose import read_composed
from mixopt.config.hydra_adapter import config_loader, hydra_ready, split_sweep
from mixopt.config.overrides import parse
from mixopt.config.schema import Config

_MAX_JOBS = 10_000


def is_steered(hydra: Any) -> bool:
    """Whether the sweeper chooses its jobs by the costs of earlier ones, as all but Hydra's own do."""
    return not hydra.sweeper._target_.endswith("BasicSweeper")


def with_fixed_order(override: str) -> str:
    """Write out a shuffle, in an order that only its text decides. Hydra would draw a new one at each reading."""
    if not re.search(r"\bshuffle\s*\(", override):
        return override
    random.seed(override)
    parsed = parse(override)
    values = parsed.sweep_string_iterator() if parsed.is_sweep_override() else [parsed.get_value_element_as_str()]
    return f"{parsed.get_key_element()}={','.join(values)}"


def first_job(overrides: list[str], config_dir: str | None) -> list[str]:
    """A sweep's overrides, each with its first value."""
    chosen = []
    with hydra_ready():
        for override in map(with_fixed_order, overrides):
            parsed = parse(override, config_loader(config_dir))
            if parsed.is_interval_sweep():
                override = f"{parsed.get_key_element()}={parsed.value().start}"  # type: ignore[union-attr]
            elif parsed.is_sweep_override():
                override = f"{parsed.get_key_element()}={_values(parsed)[0]}"
            chosen.append(override)
    return chosen


def _values(override: Override) -> list[str]:
    """No more than it takes to tell that they are too many."""
    values = list(islice(override.sweep_string_iterator(), _MAX_JOBS + 1))
    if not values:
        raise InputError(f"{override.input_line}: holds no value, so the sweep has no job.")
    return values


def _typed(hydra: Any) -> Any:
    return OmegaConf.to_container(hydra.overrides.task)


def _overrides(hydra: Any) -> list[Override]:
    from_files = [f"{key}={value}" for key, value in (hydra.sweeper.get("params") or {}).items()]
    return [parse(each, GlobalHydra.instance().config_loader()) for each in from_files + _typed(hydra)]


def swept_keys(sweep: Any) -> list[str]:
    """Those that take several values."""
    return [each.key_or_group for each in _overrides(sweep.hydra) if each.is_sweep_override()]


def sweep_jobs(sweep: Any) -> list[tuple[str | None, Config | InputError]]:
    """Each job's subfolder, if it is known in advance, and its config. Hydra is bound to this order.

    Empty for a steered sweep.
    """
    hydra = sweep.hydra
    if is_steered(hydra):
        return []
    with read_write(hydra):
        hydra.overrides.task = list(map(with_fixed_order, _typed(hydra)))
        for key, value in dict(hydra.sweeper.params or {}).items():
            hydra.sweeper.params[key] = with_fixed_order(f"{key}={value}").partition("=")[2]
    overrides = _overrides(hydra)
    count = math.prod(len(_values(each)) for each in overrides if each.is_discrete_sweep())
    if count > _MAX_JOBS:
        raise InputError(f"The sweep has more than {_MAX_JOBS:,} jobs. Split it.")
    (batch,) = split_sweep(overrides, None)
    return [_job(sweep, *numbered) for numbered in enumerate(batch)]


def _job(sweep: Any, number: int, overrides: list[str]) -> tuple[str | None, Config | InputError]:
    subfolder = None
    try:
        composed = GlobalHydra.instance().config_loader().load_sweep_config(sweep, overrides)
        composed.hydra.job.num = number
        with suppress(OmegaConfBaseException):
            subfolder = str(composed.hydra.sweep.subdir)
        return subfolder, read_composed(composed, composed.hydra)
    except InputError as error:
        return subfolder, error


def limit_batches(sweep: Any, size: int) -> None:
    """Have Hydra's own sweeper launch at most `size` jobs at a time."""
    sweeper = sweep.hydra.sweeper
    if not 0 < (sweeper.max_batch_size or 0) <= size:
        with read_write(sweeper):
            sweeper.max_batch_size = size
