"""All that mixopt needs of Hydra's internals, which any release of Hydra may change. No other module imports them."""

import os
import re
import secrets
import time
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from hydra import version
from hydra._internal import utils
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.core_plugins import basic_sweeper, file_config_source
from hydra._internal.sources_registry import SourcesRegistry
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.config_store import ConfigStore
from hydra.core.plugins import Plugins
from hydra.errors import HydraException, MissingConfigException
from hydra.plugins.config_source import ConfigResult
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from mixopt.base import InputError, did_you_mean
from mixopt.config.choices import CONF, OVERLAYS, shipped
from mixopt.config.schema import Config
from mixopt.config.validate import to_tree
from mixopt.config.yaml_files import read_yaml

argument_parser = utils.get_args_parser
split_sweep = basic_sweeper.BasicSweeper.split_arguments

_PLUGINS = {
    "hydra/launcher/submitit": 'pip install ".[slurm]", in the folder of mixopt\'s source',
    "hydra/sweeper/optuna": "pip install hydra-optuna-sweeper",
}


class FileConfigSource(file_config_source.FileConfigSource):
    """Reads files by `read_yaml`, also as .yml. Hydra keeps a registered source only if it has the same name."""

    def __init__(self, provider: str, path: str) -> None:
        super().__init__(provider, path)
        if Path(self.path).resolve() != CONF:
            for ours in CONF.glob("*/*.yaml"):
                if mine := self._file(str(ours.relative_to(CONF))):
                    raise InputError(f"{mine}: mixopt ships a config of this name, which would hide yours. Rename it.")

    def _file(self, config_path: str) -> Path | None:
        stem = re.sub(r"\.ya?ml$", "", config_path)
        candidates = [Path(self.path, stem + suffix) for suffix in (".yaml", ".yml")]
        if all(map(Path.is_file, candidates)):
            raise InputError(f"{candidates[0]} and {candidates[1].name} both exist. Keep one.")
        return next(filter(Path.is_file, candidates), None)

    def is_config(self, config_path: str) -> bool:
        return bool(self._file(config_path))

    def list(self, config_path: str, results_filter: Any) -> Any:
        return sorted({name.removesuffix(".yml") for name in super().list(config_path, results_filter)})

    def load_config(self, config_path: str) -> ConfigResult:
        path = self._file(config_path)
        assert path  # Hydra has asked `is_config`
        tree, package = read_yaml(path)
        if not package and config_path.split("/")[0] in OVERLAYS:
            package = "_global_"
        return ConfigResult(self.provider, self.full_path(), OmegaConf.create(tree), {"package": package})


def new_folder_name(label: str) -> str:
    """Unique even among runs started in the same second."""
    return f"outputs/{time.strftime('%Y-%m-%d_%H-%M-%S')}_{label}_{secrets.token_hex(3)}"


@contextmanager
def hydra_ready() -> Iterator[None]:
    """Give Hydra our defaults and our file reader, and turn its complaints into InputError."""
    store = ConfigStore.instance().store
    label = "${hydra.runtime.choices.experiment}_${hydra.runtime.choices.method}"
    folders = {"run": {"dir": new_folder_name(label)}, "sweep": {"dir": new_folder_name("sweep")}}
    store("mixopt_defaults", {name: value for name, value in to_tree(Config()).items() if name not in OVERLAYS})
    store("mixopt_folders", {"hydra": folders})
    store("custom", {}, group="experiment", package="_global_")
    Plugins.instance()  # registers Hydra's own sources
    sources = SourcesRegistry.instance().types
    original = sources["file"]
    sources["file"] = FileConfigSource
    try:
        with plain_errors():
            yield
    finally:
        sources["file"] = original


@contextmanager
def plain_errors() -> Iterator[None]:
    """Turn the complaints of Hydra and OmegaConf into an InputError of one line."""
    try:
        yield
    except (HydraException, OmegaConfBaseException) as error:
        raise InputError(_explanation(error)) from None


def _explanation(error: BaseException) -> str:
    if isinstance(error, MissingConfigException) and error.missing_cfg_file:
        file = error.missing_cfg_file
        group, _, name = file.partition("/") if file.startswith(OVERLAYS) else file.rpartition("/")
        options = [each for each in error.options or shipped(group) if each != "custom"]
        plugin = name.partition("_")[0]
        install = _PLUGINS.get(f"{group}/{plugin}")
        if install and not any(each.startswith(plugin) for each in options):
            return f"{file}: this plugin is not installed. Run {install}."
        hint = f" A file of your own is DIR/{group}/NAME.yaml, with --config-dir DIR." if group in OVERLAYS else ""
        return f"{group}: unknown choice {name!r}. {did_you_mean(name, options)}{hint}"
    lines = [re.split("\n\n|\n    full_key", str(each))[0] for each in (error, error.__cause__) if each]
    text = " ".join(": ".join(lines).split())
    if twice := re.match(r"Multiple values for (\w+)|(\w+) appears more than once", text):
        text = f"{twice[1] or twice[2]}: is chosen twice. In a defaults list, write `- override /GROUP: NAME`."
    key = getattr(error.__cause__ or error, "full_key", None)
    return f"{key}: {text}" if key else text


def config_loader(config_dir: str | os.PathLike[str] | None = None) -> ConfigLoaderImpl:
    """One that needs no global Hydra, so that a caller's own is left as it was. Use it within `hydra_ready`."""
    search_path = utils.create_config_search_path(str(CONF))
    if config_dir is not None:
        if not Path(config_dir).is_dir():
            raise InputError(f"{config_dir}: no such config folder.")
        search_path.prepend("command-line", f"file://{Path(config_dir).resolve()}", SearchPathQuery("schema"))
    return ConfigLoaderImpl(search_path)


def run_hydra(options: Namespace, job: Callable[[Any], Any]) -> None:
    """What `hydra.main` does, for options that `argument_parser` has already read."""
    os.environ["HYDRA_FULL_ERROR"] = "1"  # or Hydra would print exceptions in place of raising them
    version.setbase("1.3")
    with hydra_ready():
        utils._run_hydra(options, argument_parser(), job, str(CONF), "config")
