"""Reads config files, without the surprises of YAML 1.1 and of Hydra's own reader.

`010`, `1:30` and `no` stay text, for the schema to read or refuse. A file may have any common
encoding, and carry its package header anywhere. A duplicate key is an error.
"""

import re
from pathlib import Path
from typing import Any

import yaml

from mixopt.base import InputError
from mixopt.base.text import read_text

_MAX_BYTES = 1_000_000
_PLAIN = {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?(0|[1-9][0-9]{0,30})",
    "float": r"[-+]?[0-9]+\.[0-9]*([eE][-+]?[0-9]+)?",
    "merge": r"<<",
}


class _Loader(yaml.SafeLoader):
    def compose_mapping_node(self, anchor: Any) -> yaml.MappingNode:
        node = super().compose_mapping_node(anchor)
        seen = []
        for key, _ in node.value:
            if key.value in seen:
                raise InputError(f"{self.name}, line {key.start_mark.line + 1}: the key {key.value!r} is given twice.")
            seen.append(key.value)
        return node

    def compose_sequence_node(self, anchor: Any) -> yaml.SequenceNode:
        """Undo the split of `[max(x, y)]` at its comma."""
        node = super().compose_sequence_node(anchor)
        items: list[Any] = []
        for item in node.value:
            last = items[-1].value if items else ""
            is_unquoted = item.id == "scalar" and not item.style
            if node.flow_style and is_unquoted and last.count("(") > last.count(")"):
                items[-1].value += f", {item.value}"
            else:
                items.append(item)
        node.value = items
        return node


_Loader.yaml_implicit_resolvers = {}
for _tag, _pattern in _PLAIN.items():
    _Loader.add_implicit_resolver(f"tag:yaml.org,2002:{_tag}", re.compile(f"^({_pattern})$"), None)


def read_yaml(path: Path) -> tuple[dict[str, Any], str | None]:
    """The file's keys, and the package that its header names."""
    text = read_text(path, _MAX_BYTES)
    try:
        loader = _Loader(text)
        loader.name = str(path)
        tree = loader.get_single_data()
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        where = f", line {mark.line + 1}" if mark else ""
        raise InputError(f"{path}{where}: not valid YAML: {getattr(error, 'problem', error)}.") from None
    if not tree:
        raise InputError(f"{path}: sets nothing. Was it saved?")
    if not isinstance(tree, dict):
        raise InputError(f"{path}: expected lines of `key: value`.")
    header = re.search(r"^\s*#\s*@package\s+(\S+)", text, re.MULTILINE)
    return tree, header[1] if header else None
