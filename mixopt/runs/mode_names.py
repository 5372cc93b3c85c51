"""What a run's modes are called in figures and tables."""

from mixopt.model.records import RunRecord


def numbered_name(number: int) -> str:
    """What a mode is called if it has no name of its own. They count from 1."""
    return f"mode {number}"


def mode_names(record: RunRecord) -> list[str]:
    return record.mode_names or [numbered_name(index + 1) for index in range(record.control.shape[1])]
