"""Command-line overrides as people type them, made fit for Hydra's grammar."""

import random
import re

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.errors import HydraException

from mixopt.base.errors import InputError
from mixopt.base.formula import MAX_NESTING
from mixopt.config.choices import GROUPS
from mixopt.config.validate import schema_keys, unknown_key
from mixopt.config.values import shown

_MAX_LENGTH = 100_000


def parse(override: str) -> Override:
    return OverridesParser.create().parse_overrides([override])[0]


def key_of(override: str) -> str:
    return override.partition("=")[0].lstrip("+~").strip()


def prepare(override: str, sweeping: bool = False, advice: str = "Give one at a time") -> str:
    """Check the key, and quote whatever Hydra would refuse or misread: formulas, and paths in any script.

    `advice` is for someone who gave several values outside a sweep.
    """
    if not isinstance(override, str):
        raise InputError(f"expected each override as a text like 'seed=1', found {shown(override)}.")
    head, equals, value = override.partition("=")
    key = key_of(override)
    if not equals and not head.startswith("~"):
        is_file = override.lower().endswith((".yaml", ".yml"))
        hint = " For DIR/experiment/NAME.yaml, type --config-dir DIR experiment=NAME." if is_file else ""
        raise InputError(f"expected key=value, found {shown(override)}.{hint}")
    is_free = re.match(r"hydra[./]|paper_radius$|domain\.holes\.|basis\.drives\.", key) or head[:1] == "+"
    if not (key in GROUPS or key in schema_keys() or is_free):
        raise unknown_key(key)
    if len(value) > _MAX_LENGTH:
        raise InputError(f"{key}: the value has {len(value):,} characters, and the limit is {_MAX_LENGTH:,}.")
    is_path = key.endswith((".path", ".dir")) and not value.startswith(("'", '"')) and value != "null"
    if key == "basis.path" and value.startswith("[") and value.endswith("]") and not sweeping:
        return f"{head}={_quote_items(value, 1)}"
    if not is_path and _depth(value) <= MAX_NESTING and _is_readable(override, sweeping, advice):
        return override
    parts = _split(value) if sweeping and not key.startswith("hydra") else [value]
    quoted = f"{head}=" + ",".join(_quote(part) if is_path else _quote_items(part, 0) for part in parts)
    if not _is_readable(quoted, sweeping, advice):
        raise InputError(f"{key[:80]}: cannot read {shown(value)}. Check its quotes and brackets.")
    return quoted


def with_fixed_order(override: str) -> str:
    """Write out a shuffle, in an order that only its text decides. Hydra would draw a new one at each reading."""
    if not re.search(r"\bshuffle\s*\(", override):
        return override
    state = random.getstate()
    random.seed(override)
    try:
        parsed = parse(override)
        values = parsed.sweep_string_iterator() if parsed.is_sweep_override() else [parsed.get_value_element_as_str()]
        return f"{parsed.get_key_element()}={','.join(values)}"
    finally:
        random.setstate(state)


def _is_readable(override: str, sweeping: bool, advice: str) -> bool:
    try:
        parsed = parse(override)
    except (HydraException, ValueError, RecursionError):
        return False
    if parsed.is_sweep_override() and not sweeping:
        raise InputError(
            f"{key_of(override)}: {shown(override.partition('=')[2])} is several values. {advice}, "
            "write a list as [a,b], and write decimals with a point."
        )
    return True


def _depth(value: str) -> int:
    depth = deepest = 0
    for character in value:
        depth += (character in "([{") - (character in ")]}")
        deepest = max(deepest, depth)
    return deepest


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


def _quote_items(value: str, depth: int) -> str:
    value = value.strip()
    if depth < 6 and value.startswith("[") and value.endswith("]"):
        return "[" + ",".join(_quote_items(item, depth + 1) for item in _split(value[1:-1])) + "]"
    if depth < 6 and value.startswith("{") and value.endswith("}"):
        entries = (item.partition(":") for item in _split(value[1:-1]))
        return "{" + ",".join(f"{name.strip()}:{_quote_items(item, depth + 1)}" for name, _, item in entries) + "}"
    return value if re.fullmatch(r"'[^']*'|\"[^\"]*\"|null", value) else _quote(value)


def _quote(value: str) -> str:
    # Hydra takes backslashes literally, except before a quote.
    return "'" + re.sub(r"(\\*)('|$)", lambda found: 2 * found[1] + ("\\'" if found[2] else ""), value) + "'"
