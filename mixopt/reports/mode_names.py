"""What a run's modes are called in figures and tables."""

from mixopt.records.run import RunRecord

_BUILT_IN = "cellular", "sine", "fourier", "doswell"
# These modes bear units of their own, which only the user knows.
_MULTIPLES = {
    "stokes": "multiple of drive",
    "velocity": "multiple of velocity field",
    "file": "multiple of field",
    "formula": "multiple of formula",
}


def numbered_name(number: int) -> str:
    """What a mode is called if it has no name of its own. They count from 1."""
    return f"mode {number}"


def mode_names(record: RunRecord) -> list[str]:
    return record.mode_names or [numbered_name(index + 1) for index in range(record.control.shape[1])]


def amplitude_units(record: RunRecord) -> list[str]:
    """For each mode. A built-in one is a pure number, so its amplitude has the unit of a stream function."""
    basis = record.config.get("basis", {})
    modes = record.control.shape[1]
    if given := basis.get("units"):
        return list(given) * (modes // len(given))
    if basis.get("kind") in _BUILT_IN:
        return [f"{record.length_unit or 'length'}^2/{record.time_unit or 'time'}"] * modes
    return [_MULTIPLES.get(basis.get("kind"), "multiple of mode")] * modes
