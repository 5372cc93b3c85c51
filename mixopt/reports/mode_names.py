"""What a run's modes are called in figures and tables."""

from mixopt.records import RunRecord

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
    basis = record.config.basis
    units = record.config.units
    modes = record.control.shape[1]
    if basis.units:
        return list(basis.units) * (modes // len(basis.units))
    if basis.kind == "stirrers":
        return [f"1/{units.time_name or 'time'}"] * modes
    return [_MULTIPLES.get(basis.kind, f"{units.length_name or 'length'}^2/{units.time_name or 'time'}")] * modes
