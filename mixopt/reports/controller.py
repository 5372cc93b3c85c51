"""The protocol as tables."""

from collections.abc import Iterator

import numpy as np

from mixopt.controls import Control
from mixopt.records import RunRecord
from mixopt.reports.csv_text import rows_to_csv
from mixopt.reports.mode_names import amplitude_units, mode_names


def control_table(control: Control) -> str:
    """A row for each step, from its start."""
    header = ["t", *(f"u{k + 1}" for k in range(control.values.shape[1]))]
    rows = np.column_stack([control.edges[:-1], control.values]).tolist()
    return "".join(",".join(map(str, row)) + "\n" for row in [header, *rows])


def controller_tables(record: RunRecord) -> Iterator[tuple[str, str]]:
    """As a controller plays it: a row for each change, then a row of zeros where it ends.

    There is one for the whole protocol, and one for a period if it repeats.
    A third has a row for each of a duct's elements.
    """
    control = record.step_control()
    repeats = record.config.control.repeats
    yield "controller.csv", _table(record, control.merged())
    if record.config.duct.element:
        yield "elements.csv", _table(record, control)
    if repeats > 1:
        steps = len(control.values) // repeats
        yield (
            "controller_period.csv",
            _table(record, Control(control.edges[: steps + 1], control.values[:steps]).merged()),
        )


def unit_label(unit: str) -> str:
    """As it stands between square brackets."""
    return " ".join(unit.replace("[", "(").replace("]", ")").split())


def _table(record: RunRecord, changes: Control) -> str:
    clock = record.config.clock
    first = "z" if record.config.duct.speed else "time"
    header = [f"{first} [{unit_label(clock.unit)}]" if clock.unit else first]
    for name, unit in zip(mode_names(record), amplitude_units(record), strict=True):
        header.append(f"{' '.join(name.split())} [{unit_label(unit)}]")
    # Fifteen digits drop the noise of k·T/steps.
    times = [float(f"{time:.15g}") for time in clock.speed * changes.edges]
    values = np.vstack([changes.values, np.zeros_like(changes.values[0])])
    # Adding zero drops the sign of −0.
    rows = values.astype(int) if np.isin(values, (-1, 0, 1)).all() else values + 0.0
    return rows_to_csv(header, ([time, *row] for time, row in zip(times, rows.tolist(), strict=True)))
