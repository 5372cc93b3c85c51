"""From overrides and config files to a `Config`, by Hydra's composition."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from hydra.core.config_store import ConfigStore
from hydra.types import RunMode
from omegaconf import OmegaConf

from mixopt.base import InputError
from mixopt.config.choices import GROUPS_WITH_PATHS, OVERLAYS
from mixopt.config.hydra_adapter import config_loader, hydra_ready, plain_errors
from mixopt.config.kinds import check_kinds
from mixopt.config.ladders import finest_alone
from mixopt.config.overrides import key_of, prepare
from mixopt.config.resolve import METHOD_VARIABLES, settle_weights
from mixopt.config.schema import Config
from mixopt.config.validate import from_tree, to_tree

_EVALUATION_KEYS = "evaluate", "fit", "norm", "robust", "source", "diffusivity", "viscosity", "depth", "seed", "threads"
# Any ${...} but ${key} and ${oc.select:key,default}. OmegaConf's other resolvers read the environment, and more.
_OTHER_REFERENCE = re.compile(r"\$\{(?!(oc\.select:)?\w[\w.]*(,[^${}]*)?\})")


def compose_config(overrides: Sequence[str], config_dir: str | os.PathLike[str] | None = None) -> Config:
    """The config that these overrides give on the command line."""
    composed = _compose("config", overrides, config_dir)
    return read_composed(composed, composed.hydra)


def with_evaluation(config: Config, overrides: Sequence[str]) -> Config:
    """A stored config with other settings for its evaluation. Nothing is interpolated.

    Of several resolutions, it takes the finest.
    """
    overrides = [finest_alone(each).lstrip("+") for each in overrides]
    for override in overrides:
        key = key_of(prepare(override))
        if key.partition(".")[0] not in _EVALUATION_KEYS or override.startswith("~"):
            raise InputError(f"{key}: is fixed by the run. An evaluation can set: {', '.join(_EVALUATION_KEYS)}.")
    tree = to_tree(config)
    settings = {name: tree[name] for name in _EVALUATION_KEYS}
    ConfigStore.instance().store("mixopt_stored", {"defaults": ["_self_", {"evaluate": None}], **settings})
    return from_tree(tree | _unresolved(_compose("mixopt_stored", overrides)))


def _compose(name: str, overrides: Sequence[str], config_dir: Any = None) -> Any:
    prepared = list(map(prepare, overrides))
    with hydra_ready():
        return config_loader(config_dir).load_configuration(name, prepared, RunMode.RUN, from_shell=False)


def _unresolved(composed: Any) -> dict[str, Any]:
    tree: Any = OmegaConf.to_container(composed)
    tree.pop("hydra", None)
    return tree


@plain_errors()
def read_composed(composed: Any, hydra: Any) -> Config:
    """The config of one job. `hydra` is Hydra's own settings for it, which say what was chosen and typed."""
    raw = _unresolved(composed)
    _check_references(raw)
    tree: Any = OmegaConf.to_container(OmegaConf.create(raw), resolve=True)
    runtime = hydra.runtime
    for name in METHOD_VARIABLES:
        tree.pop(name, None)
    for name in OVERLAYS:
        if name in tree:
            raise InputError(
                f"{name}: is a choice, not a key. Type {name}=NAME, or put "
                f"`- override /{name}: NAME` in a file's defaults list."
            )
        tree[name] = runtime.choices[name] or "custom"
    folders = [runtime.cwd] + [source.path for source in runtime.config_sources if source.schema == "file"]
    for group in map(tree.get, GROUPS_WITH_PATHS):
        if isinstance(group, dict):
            group["path"] = _located(group.get("path"), folders)
    settle_weights(tree)
    config = from_tree(tree)
    typed = set(map(key_of, hydra.overrides.task))
    check_kinds(config, runtime.choices, typed)
    is_open = config.guess.kind == "file" and config.guess.to_its_end is None
    if is_open and typed & {"time.horizon", "duct.length"} and config.goal.resource != "time":
        return replace(config, guess=replace(config.guess, to_its_end=False))
    return config


def _check_references(tree: dict[str, Any], prefix: str = "") -> None:
    for name, value in tree.items():
        if isinstance(value, dict):
            _check_references(value, f"{prefix}{name}.")
        elif _OTHER_REFERENCE.search(str(value)):
            raise InputError(
                f"{prefix}{name}: only references to other keys, like ${{time.horizon}}, are resolved; "
                f"found {value!r:.80}."
            )


def _located(name: Any, folders: list[str]) -> Any:
    """A relative path is looked for where the command was typed, then in the config folders."""
    if isinstance(name, list):
        return [_located(each, folders) for each in name]
    if not isinstance(name, str):
        return name
    candidates = [Path(folder, os.path.expanduser(name)) for folder in folders]
    return str(next(filter(os.path.exists, candidates), candidates[0]))
