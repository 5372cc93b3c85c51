"""MATLAB's variables, whichever version of its file held them. Arrays have the shape that MATLAB shows."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from mixopt.inputs.binary.stored import Stored

MAX_DEPTH = 20


@dataclass(frozen=True)
class Cells:
    """A cell array or an array of structs, column after column."""

    rows: int
    items: list["Value"]


# None stands for what is empty or not read, such as an object or a function.
Value = Stored | str | Cells | dict[str, "Value"] | None


def flattened(name: str, value: Value) -> Iterator[Stored]:
    """The arrays inside, named as in `run/psi[2]`."""
    if isinstance(value, Stored):
        yield replace(value, name=name)
    elif isinstance(value, dict):
        for key, member in value.items():
            yield from flattened(f"{name}/{key}" if name else key, member)
    elif isinstance(value, Cells):
        for number, item in enumerate(value.items, 1):
            yield from flattened(f"{name}[{number}]" if len(value.items) > 1 else name, item)
