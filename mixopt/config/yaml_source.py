"""Reads config files for Hydra, without the surprises of YAML 1.1 and of Hydra's own reader.

`010`, `1:30` and `no` stay text, for the schema to read or refuse. A file may have any common
encoding, end in .yml, and carry its package header anywhere. A duplicate key is an error.
"""

import re
from pathlib import Path
from typing import Any, ClassVar

import yaml
from hydra._internal.core_plugins import file_config_source
from hydra.plugins.config_source import ConfigResult
from omegaconf import OmegaConf

from mixopt.base.errors import InputError
from mixopt.base.text import read_text
from mixopt.config.choices import CONF, OVERLAYS

MAX_BYTES = 1_000_000
MAX_NODES = 20_000
MAX_DEPTH = 20
_PLAIN = {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?(0|[1-9][0-9]{0,30})",
    "float": r"[-+]?[0-9]+\.[0-9]*([eE][-+]?[0-9]+)?",
    "merge": r"<<",
}


class _Loader(yaml.SafeLoader):
    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {}  # type: ignore[misc]


for _tag, _pattern in _PLAIN.items():
    _Loader.add_implicit_resolver(f"tag:yaml.org,2002:{_tag}", re.compile(f"^({_pattern})$"), None)


def read_yaml(path: Path) -> tuple[dict[str, Any], str | None]:
    """The file's keys, and the package that its header names."""
    text = read_text(path, MAX_BYTES)
    try:
        loader = _Loader(text)
        node = loader.get_single_node()
        if node:
            _check(path, node, 0, [0])
        tree = loader.construct_document(node) if node else {}
    except InputError:
        raise
    except RecursionError:
        raise InputError(f"{path}: nests more than {MAX_DEPTH} levels deep.") from None
    except (yaml.YAMLError, ValueError, LookupError, AttributeError) as error:
        mark = getattr(error, "problem_mark", None)
        where = f", line {mark.line + 1}" if mark else ""
        raise InputError(f"{path}{where}: not valid YAML: {getattr(error, 'problem', error)}.") from None
    if not isinstance(tree, dict | None):
        raise InputError(f"{path}: expected lines of `key: value`.")
    header = re.search(r"^\s*#\s*@package\s+(\S+)", text, re.MULTILINE)
    return tree or {}, header[1] if header else None


def _check(path: Path, node: yaml.Node, depth: int, count: list[int]) -> None:
    """Walk the tree as aliases would expand it, and stop at the limits."""
    count[0] += 1
    where = f"{path}, line {node.start_mark.line + 1}"
    if count[0] > MAX_NODES or depth > MAX_DEPTH:
        raise InputError(
            f"{where}: expands to more than {MAX_NODES:,} values or {MAX_DEPTH} levels. Use fewer aliases."
        )
    if isinstance(node, yaml.MappingNode):
        seen = set()
        for name, value in node.value:
            if not isinstance(name, yaml.ScalarNode) or name.value in seen:
                raise InputError(
                    f"{path}, line {name.start_mark.line + 1}: the key {name.value!r:.60} is given twice, "
                    "or is not a name."
                )
            seen.add(name.value)
            _check(path, value, depth + 1, count)
    elif isinstance(node, yaml.SequenceNode):
        if node.flow_style:
            node.value = _rejoined(node.value)
        for item in node.value:
            _check(path, item, depth + 1, count)


def _rejoined(items: list[yaml.Node]) -> list[yaml.Node]:
    """Undo the split of `[max(x, y)]` at its comma."""
    joined: list[yaml.Node] = []
    for item in items:
        last = joined[-1].value if joined else None
        if (
            isinstance(last, str)
            and isinstance(item.value, str)
            and last.count("(") > last.count(")")
            and not getattr(item, "style", None)
        ):
            joined[-1].value = f"{last}, {item.value}"
        else:
            joined.append(item)
    return joined


class FileConfigSource(file_config_source.FileConfigSource):
    """Takes the place of Hydra's class. Hydra keeps a registered source only if it has the same name."""

    def _file(self, config_path: str) -> Path | None:
        stem = re.sub(r"\.ya?ml$", "", config_path)
        files = [path for suffix in (".yaml", ".yml") if (path := Path(self.path, stem + suffix)).is_file()]
        if len(files) > 1:
            raise InputError(f"{files[0]} and {files[1].name} both exist. Keep one.")
        return files[0] if files else None

    def is_config(self, config_path: str) -> bool:
        return self._file(config_path) is not None

    def list(self, config_path: str, results_filter: Any) -> Any:
        return sorted({name.removesuffix(".yml") for name in super().list(config_path, results_filter)})

    def __init__(self, provider: str, path: str) -> None:
        """Refuses a user's file that a shipped one of the same name would hide."""
        super().__init__(provider, path)
        if Path(self.path).resolve() != CONF:
            for shipped in CONF.glob("*/*.yaml"):
                if mine := self._file(str(shipped.relative_to(CONF))):
                    raise InputError(f"{mine}: mixopt ships a config of this name, which would hide yours. Rename it.")

    def load_config(self, config_path: str) -> ConfigResult:
        path = self._file(config_path)
        if path is None:
            return super().load_config(config_path)
        tree, package = read_yaml(path)
        if not tree:
            raise InputError(f"{path}: sets nothing. Was it saved?")
        if package is None and config_path.split("/")[0] in OVERLAYS:
            package = "_global_"
        return ConfigResult(self.provider, f"file://{self.path}", OmegaConf.create(tree), {"package": package})
