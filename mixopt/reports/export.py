"""What a run exports: CSV tables, and files for ParaView."""

import re
from collections.abc import Collection, Iterable, Iterator
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from mixopt.base import Array, InputError, did_you_mean, progress
from mixopt.bases.machine import Machine, positions_at
from mixopt.config import Config
from mixopt.controls import Control
from mixopt.records import EvaluationRecord, Lengths
from mixopt.reports.controller import control_table, controller_tables
from mixopt.reports.convergence import convergence_csv
from mixopt.reports.csv_text import rows_to_csv
from mixopt.reports.mode_names import amplitude_units, mode_names
from mixopt.reports.outlines import outlines_of
from mixopt.reports.pieces import split_pieces
from mixopt.reports.run import Run
from mixopt.reports.summary import named_fields
from mixopt.runs.folder import EXPORT
from mixopt.runs.writing import make_folder, remove, replacing, write_text

Columns = dict[str, Array | None]
Files = Iterator[tuple[str, Any]]
# The files that depend on the control
_RESULTS = {
    "csv": r"(summary|control(ler(_period)?)?|elements|motors|rods|length|interface|history|mixnorm|convergence)\.csv",
    "vtk": r"(scalar|interface)\.pvd|scalar_\d+\.vti|interface_\d+\.vtp|ftle\.vti",
}


def known_formats(formats: Iterable[str], choices: Collection[str]) -> list[str]:
    """The formats in lower case, each once."""
    names = list(dict.fromkeys(name.lower() for name in formats))
    if not names:
        raise InputError(f"format: none is given. Choose from: {', '.join(choices)}.")
    for name in names:
        if name not in choices:
            advice = "For an animation, use plot --animate." if name == "gif" else did_you_mean(name, choices)
            raise InputError(f"format: {name!r} is unknown. {advice}")
    return names


def export_run(run: Run, formats: list[str], folder: Path) -> list[Path]:
    """Write what the run stores. In its own export/ folder, files whose data is gone are removed."""
    makers = {"csv": _tables, "vtk": _paraview}
    formats = known_formats(formats, makers)
    if run.record.status != "finished":
        progress.note("Warning: the run is unfinished, so these tables hold only its best control so far. Resume it.")
    make_folder(folder)
    written = []
    for kind in formats:
        for name, content in makers[kind](run):
            path = folder / name
            if isinstance(content, str):
                write_text(path, content)
            else:
                with replacing(path) as temporary:
                    content.save(temporary)
            written.append(path)
    if folder.resolve() == (run.folder / EXPORT).resolve():
        remove(path for path in exported_results(folder, formats) if path not in written)
    return written


def exported_results(folder: Path, formats: Iterable[str] = tuple(_RESULTS)) -> list[Path]:
    names = "|".join(_RESULTS[kind] for kind in formats)
    return [path for path in sorted(folder.glob("*")) if re.fullmatch(names, path.name)]


def _tables(run: Run) -> Files:
    record = run.record
    yield "summary.csv", rows_to_csv(run.summary, [run.summary.values()])
    yield "control.csv", control_table(record.step_control())
    yield from controller_tables(record)
    if machine := Machine.of(record.config):
        yield from _machine_tables(machine, record.step_control())
    # Row k is about the column uk of control.csv. The first release stored no descriptions.
    names = mode_names(record)
    modes = zip_longest(range(1, len(names) + 1), names, record.mode_descriptions)
    yield "modes.csv", rows_to_csv(["number", "name", "description"], modes)
    yield "units.csv", rows_to_csv(["column", "unit"], _column_units(run))
    walls = [(name, *point) for name, points in outlines_of(record).named.items() for point in points]
    yield "walls.csv", rows_to_csv(["name", "x", "y"], walls)
    if lengths := record.lengths:
        columns = named_fields(lengths, "time", "length", "length_resolved", "tangent_length", "polyline_length")
        yield "length.csv", _columns_to_csv(columns | {"length_error": lengths.length_errors}, record.config)
        yield "interface.csv", rows_to_csv(["time", "piece", "x", "y"], _interface_rows(lengths))
    if history := record.history:
        columns = {
            "start": history.history_start,
            "stage": history.history_stage,
            "iteration": history.iterations(),
            "cost": history.history_cost,
            "gradient_norm": history.history_gradient_norm,
            "control_norm": history.history_control_norm,
        }
        yield "history.csv", _columns_to_csv(columns, record.config)
    if mixing := run.mixing:
        yield "mixnorm.csv", _mixnorm_table(mixing.evaluation)
        if mixing.convergence:
            yield "convergence.csv", convergence_csv(mixing.convergence)


def _column_units(run: Run) -> list[tuple[str, str]]:
    """For the tables whose headers are bare names. Errors are relative."""
    config = (run.evaluation or run.record).config
    length = config.units.length_name or "length"
    columns = {
        config.units.time_name or "time": "t time horizon time_to_mixed",
        f"1/{config.units.time_name or 'time'}": "mixnorm_rate variance_rate length_rate floquet_rate",
        length: "x y z length tangent_length polyline_length duct_length length_to_mixed",
        f"scalar {length}^{1 + config.norm.order:g}": "mixnorm fv_mixnorm particle_mixnorm mixnorm_final",
        "scalar^2": "variance variance_final steady_variance",
    }
    amplitudes = [(f"u{number}", unit) for number, unit in enumerate(amplitude_units(run.record), 1)]
    return [(name, unit) for unit, names in columns.items() for name in names.split()] + amplitudes


def _machine_tables(machine: Machine, control: Control) -> Files:
    """At the start of each time step, and at rest at the end."""
    times = control.edges
    positions = positions_at(control, times)
    speeds = np.pad(control.values, ((0, 1), (0, 0)))
    header = ["time", *(f"{name}_{part}" for part in ("speed", "position") for name in machine.motors)]
    yield "motors.csv", rows_to_csv(header, np.column_stack([times, speeds, positions]))
    header = ["time", *(f"{name}_{part}" for name in machine.rods for part in ("x", "y", "angle")), "vessel_angle"]
    yield "rods.csv", rows_to_csv(header, np.column_stack([times, machine.poses(positions)]))


def _columns_to_csv(columns: Columns, config: Config) -> str:
    """A table of those that are not None. In a duct, each time has its z."""
    stored = {name: values for name, values in columns.items() if values is not None}
    if config.duct.speed and "time" in stored:
        stored["z"] = config.duct.speed * stored["time"]
    return rows_to_csv(stored, zip(*stored.values(), strict=True))


def _interface_rows(lengths: Lengths) -> Iterator[tuple[float, ...]]:
    for time, snapshot in zip(lengths.snapshot_time, lengths.snapshots(), strict=True):
        points, pieces = split_pieces(snapshot)
        for piece, (x, y) in zip(pieces.tolist(), points.tolist(), strict=True):
            yield time, piece, x, y


def _mixnorm_table(evaluation: EvaluationRecord) -> str:
    columns = named_fields(evaluation, "time", "mixnorm", "fv_mixnorm", "particle_mixnorm", "mass_drift", "l2_drift")
    if baselines := evaluation.baselines:
        for name, values in zip(baselines.baseline_names, baselines.baseline_mixnorm, strict=True):
            columns[f"baseline_{name}"] = values
    if diffusion := evaluation.diffusion:
        columns |= named_fields(diffusion, "variance", "variation") | {"variance_error": diffusion.variance_errors}
    return _columns_to_csv(columns | {"mixnorm_error": evaluation.mixnorm_errors}, evaluation.config)


def _paraview(run: Run) -> Files:
    from mixopt.reports.paraview import paraview_files  # VTK is slow to import

    return paraview_files(run)
