"""Hydra composition. A `DictConfig` goes no further than this module."""

import math
import os
import re
import secrets
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import Any

from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra._internal.sources_registry import SourcesRegistry
from hydra._internal.utils import create_config_search_path
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, RangeSweep
from hydra.core.plugins import Plugins
from hydra.errors import HydraException, MissingConfigException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf, read_write
from omegaconf.errors import OmegaConfBaseException

from mixopt.base.errors import InputError, did_you_mean
from mixopt.config import overrides as grammar
from mixopt.config.choices import CONF, GROUPS_WITH_PATHS, OVERLAYS, shipped
from mixopt.config.kinds import check_kinds
from mixopt.config.ladders import finest_alone
from mixopt.config.references import check_references
from mixopt.config.schema import Config
from mixopt.config.search_style import forget_overruled_style, settle_weights
from mixopt.config.validate import from_tree, to_tree
from mixopt.config.yaml_source import FileConfigSource, read_yaml

_MAX_JOBS = 10_000
_PLUGINS = {
    ("hydra/launcher", "submitit"): 'pip install ".[slurm]", in the folder of mixopt\'s source',
    ("hydra/sweeper", "optuna"): "pip install hydra-optuna-sweeper",
}
_EVALUATION_KEYS = ("evaluate", "fit", "norm", "robust", "diffusivity", "seed", "threads")


def new_folder_name(label: str) -> str:
    """Unique even among runs started in the same second."""
    return f"outputs/{time.strftime('%Y-%m-%d_%H-%M-%S')}_{label}_{secrets.token_hex(3)}"


@contextmanager
def hydra_ready() -> Iterator[None]:
    """Give Hydra our defaults and our file reader, and turn its complaints into InputError."""
    defaults = {name: value for name, value in to_tree(Config()).items() if name not in OVERLAYS}
    label = "${hydra.runtime.choices.experiment}_${hydra.runtime.choices.method}"
    folders = {"run": {"dir": new_folder_name(label)}, "sweep": {"dir": new_folder_name("sweep")}}
    ConfigStore.instance().store("mixopt_defaults", defaults)
    ConfigStore.instance().store("mixopt_folders", {"hydra": folders})
    ConfigStore.instance().store("custom", {}, group="experiment", package="_global_")
    Plugins.instance()
    sources = SourcesRegistry.instance().types
    original = sources["file"]
    sources["file"] = FileConfigSource
    try:
        yield
    except (HydraException, OmegaConfBaseException) as error:
        raise _explained(error) from None
    finally:
        sources["file"] = original


def _explained(error: BaseException) -> InputError:
    if isinstance(error, MissingConfigException) and error.missing_cfg_file:
        file = error.missing_cfg_file
        installed = {option.partition("_")[0] for option in error.options or ()}
        for (group, plugin), command in _PLUGINS.items():
            if file.startswith(f"{group}/{plugin}") and plugin not in installed:
                return InputError(f"{file}: this plugin is not installed. Run {command}.")
        group, _, name = file.partition("/") if file.startswith(OVERLAYS) else file.rpartition("/")
        options = [each for each in error.options or shipped(group) if each != "custom"]
        hint = f" A file of your own is DIR/{group}/NAME.yaml, with --config-dir DIR." if group in OVERLAYS else ""
        return InputError(f"{group}: unknown choice {name!r}. {did_you_mean(name, options)}{hint}")
    causes = [error, *([error.__cause__] if error.__cause__ else [])]
    lines = [str(cause).split("\n\n")[0].split("\n    full_key")[0] for cause in causes]
    key = getattr(causes[-1], "full_key", None)
    text = " ".join(": ".join(lines).split())
    if twice := re.match(r"Multiple values for (\w+)|(\w+) appears more than once", text):
        text = f"{twice[1] or twice[2]}: is chosen twice. In a defaults list, write `- override /GROUP: NAME`."
    return InputError((f"{key}: " if key else "") + text)


def compose_config(overrides: Sequence[str], config_dir: str | os.PathLike[str] | None = None) -> Config:
    """The config that these overrides give on the command line. A Hydra of the caller's is left as it was."""
    prepared = [grammar.prepare(override) for override in overrides]
    with hydra_ready():
        composed = _loader(config_dir).load_configuration("config", prepared, RunMode.RUN, from_shell=False)
        return _read(composed, composed.hydra)


def _loader(config_dir: str | os.PathLike[str] | None) -> ConfigLoaderImpl:
    search_path = create_config_search_path(str(CONF))
    if config_dir is not None:
        if not Path(config_dir).is_dir():
            raise InputError(f"{config_dir}: no such config folder.")
        search_path.prepend("command-line", f"file://{Path(config_dir).resolve()}", SearchPathQuery("schema"))
    return ConfigLoaderImpl(search_path)


def job_config(composed: Any) -> Config:
    """The config of the Hydra job that is running."""
    try:
        return _read(composed, HydraConfig.get())
    except OmegaConfBaseException as error:
        raise _explained(error) from None


def is_steered(hydra: Any) -> bool:
    """Whether the sweeper chooses its jobs by the costs of earlier ones, as all but Hydra's own do."""
    return not str(hydra.sweeper._target_).endswith("BasicSweeper")


def first_job(overrides: list[str], config_dir: str | None) -> list[str]:
    """A sweep's overrides, each with its first value."""
    with hydra_ready():
        parser = OverridesParser.create(config_loader=_loader(config_dir))
        _check_size(parser.parse_overrides(overrides))
        chosen = []
        for override in map(grammar.with_fixed_order, overrides):
            (parsed,) = parser.parse_overrides([override])
            if parsed.is_interval_sweep():
                override = f"{parsed.get_key_element()}={parsed.value().start}"  # type: ignore[union-attr]
            elif parsed.is_sweep_override():
                override = f"{parsed.get_key_element()}={next(parsed.sweep_string_iterator())}"
            chosen.append(override)
    return chosen


def _check_size(overrides: list[Override]) -> None:
    sizes = []
    for override in overrides:
        if override.is_discrete_sweep():
            sweep = override.value()
            values = sweep.range() if isinstance(sweep, RangeSweep) else override.sweep_iterator()
            sizes.append(len(list(islice(values, _MAX_JOBS + 1))))
            if not sizes[-1]:
                raise InputError(f"{override.input_line}: holds no value, so the sweep has no job.")
    if math.prod(sizes) > _MAX_JOBS:
        raise InputError(f"The sweep has more than {_MAX_JOBS:,} jobs. Split it.")


def _swept(hydra: Any) -> list[str]:
    from_files = [f"{key}={value}" for key, value in (hydra.sweeper.get("params") or {}).items()]
    return from_files + _unresolved(hydra.overrides.task)


def _fix_order(hydra: Any) -> None:
    with read_write(hydra):
        hydra.overrides.task = [grammar.with_fixed_order(each) for each in _unresolved(hydra.overrides.task)]
        for key, value in dict(hydra.sweeper.params or {}).items():
            hydra.sweeper.params[key] = grammar.with_fixed_order(f"{key}={value}").partition("=")[2]


def _unresolved(texts: Any) -> Any:
    return OmegaConf.to_container(texts, resolve=False)


def limit_batches(sweep: Any, size: int) -> None:
    """Have Hydra's own sweeper launch at most `size` jobs at a time."""
    sweeper = sweep.hydra.sweeper
    if sweeper.max_batch_size is None or not 0 < sweeper.max_batch_size <= size:
        with read_write(sweeper):
            sweeper.max_batch_size = size


def swept_keys(sweep: Any) -> tuple[str, ...]:
    """Those that take several values."""
    parser = OverridesParser.create(config_loader=GlobalHydra.instance().config_loader())
    return tuple(each.key_or_group for each in parser.parse_overrides(_swept(sweep.hydra)) if each.is_sweep_override())


def sweep_jobs(sweep: Any) -> list[tuple[str | None, Config | InputError]]:
    """Each job's subfolder, if it is known in advance, and its config. Hydra is bound to this order.

    Empty for a steered sweep.
    """
    if is_steered(sweep.hydra):
        return []
    loader = GlobalHydra.instance().config_loader()
    parser = OverridesParser.create(config_loader=loader)
    try:
        _check_size(parser.parse_overrides(_swept(sweep.hydra)))
        _fix_order(sweep.hydra)
        (batch,) = BasicSweeper.split_arguments(parser.parse_overrides(_swept(sweep.hydra)), None)
    except HydraException as error:
        raise _explained(error) from None
    jobs: list[tuple[str | None, Config | InputError]] = []
    for number, overrides in enumerate(batch):
        subfolder = None
        try:
            composed = loader.load_sweep_config(sweep, overrides)
            composed.hydra.job.num = number
            with suppress(OmegaConfBaseException):
                subfolder = str(composed.hydra.sweep.subdir)
            jobs.append((subfolder, _read(composed, composed.hydra)))
        except InputError as error:
            jobs.append((subfolder, error))
        except (HydraException, OmegaConfBaseException) as error:
            raise _explained(error) from None
    return jobs


def _read(composed: DictConfig, hydra: Any) -> Config:
    raw: Any = OmegaConf.to_container(composed)
    raw.pop("hydra", None)
    check_references(raw)
    tree: Any = OmegaConf.to_container(OmegaConf.create(raw), resolve=True)
    for name in ("paper_radius", "greedy_intervals"):  # by which a method overrules an experiment
        tree.pop(name, None)
    for name in OVERLAYS:
        if name in tree:
            raise InputError(
                f"{name}: is a choice, not a key. Type {name}=NAME, or put "
                f"`- override /{name}: NAME` in a file's defaults list."
            )
    tree |= {name: hydra.runtime.choices[name] or "custom" for name in OVERLAYS}
    folders = [Path(source.path) for source in hydra.runtime.config_sources if source.schema == "file"]
    for group in GROUPS_WITH_PATHS:
        if isinstance(tree.get(group), dict) and "path" in tree[group]:
            tree[group]["path"] = _located(tree[group]["path"], Path(hydra.runtime.cwd), folders)
    typed = {grammar.key_of(override) for override in hydra.overrides.task}
    forget_overruled_style(tree.get("solver"), hydra.runtime.choices.get("solver"), typed)
    settle_weights(tree)
    config = from_tree(tree)
    check_kinds(config, hydra.runtime.choices, typed)
    return config


def _located(name: Any, start: Path, folders: list[Path]) -> Any:
    """A relative path is looked for where the command was typed, then in the config folders."""
    if isinstance(name, list):
        return [_located(each, start, folders) for each in name]
    if not isinstance(name, str):
        return name
    candidates = [folder / os.path.expanduser(name) for folder in (start, *folders)]
    return str(next((path for path in candidates if os.path.exists(path)), candidates[0]))


def with_evaluation(config: Config, overrides: Sequence[str]) -> Config:
    """A stored config with other settings for its evaluation. Nothing stored is interpolated.

    Of several resolutions, it takes the finest.
    """
    tree = to_tree(config)
    prepared = [grammar.prepare(finest_alone(each)) for each in overrides]
    for override in sorted(prepared, key=lambda each: grammar.key_of(each) != "evaluate"):
        key = grammar.key_of(override)
        parsed = grammar.parse(override)
        group, _, name = key.partition(".")
        if group not in _EVALUATION_KEYS or parsed.is_delete():
            raise InputError(f"{key}: is fixed by the run. An evaluation can set: {', '.join(_EVALUATION_KEYS)}.")
        if key == "evaluate":
            if (choice := str(parsed.value())) not in shipped(key):
                raise InputError(f"evaluate: unknown choice {choice!r}. {did_you_mean(choice, shipped(key))}")
            tree[key] |= read_yaml(CONF / key / f"{choice}.yaml")[0]
        elif name and isinstance(tree[group], dict):
            tree[group][name] = parsed.value()
        else:
            tree[key] = parsed.value()
    return from_tree(tree)
