"""Command-line overrides as people type them, made fit for Hydra's grammar."""

import re
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.errors import HydraException

from mixopt.base import InputError
from mixopt.config.choices import GROUPS
from mixopt.config.validate import schema_keys, unknown_key
from mixopt.config.values import shown

# What the schema does not list: additions, Hydra's own keys, and the names that users give.
_FREE = re.compile(r"\+|~?(hydra[./]|paper_radius *(=|$)|domain\.holes\.|basis\.(drives|rods)\.)")


def parse(override: str, config_loader: Any = None) -> Override:
    """Only `glob(...)` needs the loader."""
    return OverridesParser.create(config_loader).parse_overrides([override])[0]


def key_of(override: str) -> str:
    if not isinstance(override, str):
        raise InputError(f"expected each override as a text like 'seed=1', found {shown(override)}.")
    return override.partition("=")[0].lstrip("+~").strip()


def prepare(override: str, sweeping: bool = False, advice: str = "Give one at a time") -> str:
    """Check the key, and quote whatever Hydra would refuse or misread: formulas, and paths in any script.

    `advice` is for someone who gave several values outside a sweep.
    """
    key = key_of(override)
    head, equals, value = override.partition("=")
    if not equals and not head.startswith("~"):
        is_file = override.lower().endswith((".yaml", ".yml"))
        hint = " For DIR/experiment/NAME.yaml, type --config-dir DIR experiment=NAME." if is_file else ""
        raise InputError(f"expected key=value, found {shown(override)}.{hint}")
    # An entry of a list is named by its place.
    if not (key in GROUPS or re.sub(r"(\.\d+)+$", "", key) in schema_keys() or _FREE.match(override)):
        raise unknown_key(key)
    if key in GROUPS and re.fullmatch(r"null|true|false|[\d.]+", value):
        return f"{head}={_quote(value)}"  # a choice is a name, and Hydra would crash on any other value
    if key == "basis.path" and re.fullmatch(r"\[.*\]", value) and not sweeping:
        return f"{head}={_quote_items(value)}"
    parts = _split(value) if sweeping and not key.startswith("hydra") else [value]
    if key.endswith((".path", ".dir")) and not re.match("['\"]|null$", value):
        attempts = [f"{head}={','.join(map(_quote, parts))}"]
    else:
        attempts = [override, f"{head}={','.join(map(_quote_items, parts))}"]
    for attempt in attempts:
        try:
            parsed = parse(attempt)
        except (HydraException, ValueError):
            continue
        if parsed.is_sweep_override() and not sweeping:
            raise InputError(
                f"{key}: {shown(value)} is several values. {advice}, "
                "write a list as [a,b], and write decimals with a point."
            )
        return attempt
    raise InputError(f"{key}: cannot read {shown(value)}. Check its quotes and brackets.")


def _split(value: str) -> list[str]:
    """Split at the commas outside all brackets."""
    parts = [""]
    depth = 0
    for character in value:
        depth += (character in "([{") - (character in ")]}")
        if character == "," and not depth:
            parts.append("")
        else:
            parts[-1] += character
    return parts


def _quote_items(value: str) -> str:
    """Quote the texts within lists and mappings, unless they are quoted."""
    value = value.strip()
    items = _split(value[1:-1])
    match value[:1] + value[-1:]:
        case "[]":
            return f"[{','.join(map(_quote_items, items))}]"
        case "{}":
            entries = (item.partition(":") for item in items)
            return "{" + ",".join(f"{name.strip()}:{_quote_items(item)}" for name, _, item in entries) + "}"
    return value if re.fullmatch(r"'[^']*'|\"[^\"]*\"|null", value) else _quote(value)


def _quote(value: str) -> str:
    # Hydra takes backslashes literally, except before a quote.
    return "'" + re.sub(r"(\\*)('|$)", r"\1\1\2", value).replace("'", r"\'") + "'"
