"""The protocol as a controller plays it: a row for each change, then a row of zeros where it ends."""

from collections.abc import Iterator

import numpy as np

from mixopt.controls.control import Control
from mixopt.records.run import RunRecord
from mixopt.reports.csv_text import rows_to_csv
from mixopt.reports.mode_names import amplitude_units, mode_names


def controller_tables(record: RunRecord) -> Iterator[tuple[str, str]]:
    """The whole protocol, and one period of it if it repeats and is not steady."""
    control = record.step_control()
    repeats = record.repeats
    header = _header(record)
    yield "controller.csv", _table(header, control)
    if repeats > 1 and len(control.merged().values) > 1:
        steps = len(control.values) // repeats
        yield "controller_period.csv", _table(header, Control(control.edges[: steps + 1], control.values[:steps]))


def unit_label(unit: str) -> str:
    """As it stands between square brackets."""
    return " ".join(unit.replace("[", "(").replace("]", ")").split())


def _header(record: RunRecord) -> list[str]:
    names = [" ".join(name.split()) for name in mode_names(record)]
    units = amplitude_units(record)
    time = f"time [{unit_label(record.time_unit)}]" if record.time_unit else "time"
    return [time, *(f"{name} [{unit_label(unit)}]" for name, unit in zip(names, units, strict=True))]


def _table(header: list[str], control: Control) -> str:
    changes = control.merged()
    # Fifteen digits drop the noise of k·T/steps.
    times = [float(f"{time:.15g}") for time in changes.edges]
    values = np.vstack([changes.values, np.zeros_like(changes.values[0])])
    # Adding zero drops the sign of −0.
    rows = values.astype(int) if np.isin(values, (-1, 0, 1)).all() else values + 0.0
    return rows_to_csv(header, ([time, *row] for time, row in zip(times, rows.tolist(), strict=True)))
