"""Which `${...}` references a config may hold."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from mixopt.base.errors import InputError

_REFERENCE = re.compile(r"\$\{(?:oc\.select:)?([\w.]+)(?:,[^${}]*)?\}")
_MAX_REFERENCES = 1000


def check_references(raw: Mapping[str, Any]) -> None:
    """Allow ${key} and ${oc.select:key,default} only, and only so many, before anything resolves them."""
    texts = dict(_texts(raw, ""))
    remaining = _MAX_REFERENCES
    for key in texts:
        pending = [key]
        while pending:
            value = texts[pending.pop()]
            targets = _REFERENCE.findall(value)
            if value.count("${") != len(targets) or any(target.startswith(".") for target in targets):
                raise InputError(
                    f"{key}: only references to other keys, like ${{time.horizon}}, are resolved; found {value[:80]!r}."
                )
            found = [name for target in targets for name in texts if f"{name}.".startswith(f"{target}.")]
            if (remaining := remaining - len(targets) - len(found)) < 0:
                raise InputError(f"{key}: its references are circular, or expand more than {_MAX_REFERENCES} times.")
            pending += found


def _texts(tree: Any, key: str) -> Iterator[tuple[str, str]]:
    if isinstance(tree, dict | list):
        for name, value in tree.items() if isinstance(tree, dict) else enumerate(tree):
            yield from _texts(value, f"{key}.{name}".lstrip("."))
    elif isinstance(tree, str) and "${" in tree:
        yield key, tree
