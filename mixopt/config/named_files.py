"""The data in the files that a config names. A run stores copies, and never reads the files again."""

from pathlib import Path

from mixopt.config.schema import MAX_MODES, Config
from mixopt.config.validate import blaming
from mixopt.inputs.control_table import read_control_table
from mixopt.inputs.fields import read_fields
from mixopt.model.arrays import Array
from mixopt.model.errors import InputError
from mixopt.model.records import Inputs
from mixopt.runs.folder import open_run


def read_inputs(config: Config) -> Inputs:
    arrays: dict[str, Array | None] = {}
    for group, most in (("basis", MAX_MODES), ("scalar", 1)):
        if (section := getattr(config, group)).kind == "file":
            with blaming(f"{group}.path"):
                x, y, values = read_fields(_path(section.path))
                if len(values) > most:
                    raise InputError(f"{section.path} holds {len(values)} fields, and the most is {most}.")
            arrays |= {f"{group}_x": x, f"{group}_y": y, f"{group}_samples": values}
    if config.guess.kind == "file":
        with blaming("guess.path"):
            path = _path(config.guess.path)
            if path.is_dir() or path.name == "run.h5":
                control = open_run(path).record.step_control()
                arrays |= {"guess_time": control.edges[:-1], "guess_samples": control.values}
            else:
                times, values = read_control_table(path, _mode_count(config, arrays.get("basis_samples")))
                arrays |= {"guess_time": times, "guess_samples": values}
    return Inputs(**arrays)


def _path(name: str | None) -> Path:
    if name is None:
        raise InputError("is not set. Name the file to read.")
    return Path(name)


def _mode_count(config: Config, samples: Array | None) -> int:
    if samples is not None:
        return len(samples)
    listed = {"formula": config.basis.modes, "sine": config.basis.wavenumbers}.get(config.basis.kind)
    return len(listed) if listed else config.basis.count
