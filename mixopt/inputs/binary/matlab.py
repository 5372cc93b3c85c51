"""The fields among MATLAB's variables."""

from pathlib import Path

from mixopt.base import InputError
from mixopt.inputs.binary.assembly import Format, assemble
from mixopt.inputs.binary.pivlab import is_pivlab, read_pivlab
from mixopt.inputs.binary.workspace import Value, flattened
from mixopt.inputs.dataset import Dataset, Layout


def read_workspace(path: Path, variables: dict[str, Value], layout: Layout, name: str) -> Dataset:
    if is_pivlab(variables):
        return read_pivlab(path, variables, layout)
    arrays = list(flattened("", variables))
    unread = ", ".join([repr(key[:40]) for key, value in variables.items() if value is None][:6])
    if unread and not any(each.size > 1 for each in arrays):
        raise InputError(
            f"{path}: holds only {unread}, and empty or sparse arrays, tables and other objects are not read. "
            "Save full numeric arrays, which may be in structs or cells."
        )
    dataset = assemble(path, arrays, layout, Format(name, layers_last=True))
    if unread:
        dataset.notes.append(f"ignored as empty, sparse or objects: {unread}")
    return dataset
