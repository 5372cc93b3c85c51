"""What a run exports: CSV tables, and files for ParaView."""

import re
from collections.abc import Callable, Iterator
from itertools import zip_longest
from pathlib import Path

import numpy as np

from mixopt.base.arrays import Array
from mixopt.records.evaluation import EvaluationRecord, Pictures
from mixopt.records.run import History, Lengths, RunRecord
from mixopt.reports import vtk_xml
from mixopt.reports.controller import controller_tables
from mixopt.reports.convergence import convergence_csv
from mixopt.reports.csv_text import columns_to_csv, rows_to_csv
from mixopt.reports.destination import known_formats, make_folder, remove
from mixopt.reports.iterations import iteration_numbers
from mixopt.reports.mode_names import mode_names
from mixopt.reports.outlines import Outlines, outlines_of
from mixopt.reports.pieces import split_pieces
from mixopt.runs.folder import Run
from mixopt.runs.writer import control_table, write_text

EXPORT = "export"
Files = Iterator[tuple[str, str]]
_OPTIONAL = {
    "csv": r"(length|interface|history|mixnorm|convergence|controller_period)\.csv",
    "vtk": r"(scalar|interface)\.pvd|scalar_\d+\.vti|interface_\d+\.vtp|ftle\.vti",
}


def export_run(run: Run, formats: list[str], folder: Path) -> list[Path]:
    """Write what the run stores. In its own export/ folder, files whose data is gone are removed."""
    makers = {"csv": _tables, "vtk": _paraview}
    formats = known_formats(formats, makers)
    make_folder(folder)
    written = []
    for kind in formats:
        for name, text in makers[kind](run):
            write_text(folder / name, text)
            written.append(folder / name)
    if folder.resolve() == (run.folder / EXPORT).resolve():
        own = re.compile("|".join(_OPTIONAL[kind] for kind in formats))
        remove([path for path in folder.iterdir() if own.fullmatch(path.name) and path not in written])
    return written


def _tables(run: Run) -> Files:
    yield "summary.csv", rows_to_csv(run.summary, [run.summary.values()])
    yield "control.csv", control_table(run.record.step_control())
    yield from controller_tables(run.record)
    yield "modes.csv", _mode_table(run.record)
    yield "walls.csv", rows_to_csv(["name", "x", "y"], _wall_rows(outlines_of(run.record)))
    if lengths := run.record.lengths:
        yield "length.csv", _length_table(lengths)
        yield "interface.csv", rows_to_csv(["time", "piece", "x", "y"], _interface_rows(lengths))
    if history := run.record.history:
        yield "history.csv", _history_table(history)
    if run.evaluation:
        yield "mixnorm.csv", _mixnorm_table(run.evaluation)
    if (mixing := run.results.mixing) and mixing.convergence:
        yield "convergence.csv", convergence_csv(mixing.convergence)


def _mode_table(record: RunRecord) -> str:
    """Row k is about the column uk of control.csv. The first release stored no descriptions."""
    names = mode_names(record)
    rows = zip_longest(range(1, len(names) + 1), names, record.mode_descriptions)
    return rows_to_csv(["number", "name", "description"], rows)


def _wall_rows(outlines: Outlines) -> Iterator[tuple[str, float, float]]:
    for name, points in outlines.named.items():
        for x, y in points.tolist():
            yield name, x, y


def _length_table(lengths: Lengths) -> str:
    return columns_to_csv(
        {
            "time": lengths.time,
            "length": lengths.length,
            "length_resolved": lengths.length_resolved.astype(bool),
            "tangent_length": lengths.tangent_length,
            "polyline_length": lengths.polyline_length,
            "length_error": lengths.length_errors,
        }
    )


def _interface_rows(lengths: Lengths) -> Iterator[tuple[float, int, float, float]]:
    for time, snapshot in zip(lengths.snapshot_time.tolist(), lengths.snapshots(), strict=True):
        points, pieces = split_pieces(snapshot)
        for piece, (x, y) in zip(pieces.tolist(), points.tolist(), strict=True):
            yield time, piece, x, y


def _history_table(history: History) -> str:
    return columns_to_csv(
        {
            "start": history.history_start,
            "stage": history.history_stage,
            "iteration": iteration_numbers(history),
            "cost": history.history_cost,
            "gradient_norm": history.history_gradient_norm,
            "control_norm": history.history_control_norm,
        }
    )


def _mixnorm_table(evaluation: EvaluationRecord) -> str:
    names = ("time", "mixnorm", "fv_mixnorm", "particle_mixnorm", "mass_drift", "l2_drift")
    columns = {name: getattr(evaluation, name) for name in names}
    if baselines := evaluation.baselines:
        curves = zip(baselines.baseline_names, baselines.baseline_mixnorm, strict=True)
        columns |= {f"baseline_{name}": values for name, values in curves}
    if diffusion := evaluation.diffusion:
        columns |= {"variance": diffusion.variance, "variation": diffusion.variation}
        columns["variance_error"] = diffusion.variance_errors
    columns["mixnorm_error"] = evaluation.mixnorm_errors
    return columns_to_csv(columns)


def _paraview(run: Run) -> Files:
    if lengths := run.record.lengths:
        snapshots = lengths.snapshots()
        yield from _series(
            "interface", "vtp", lengths.snapshot_time, lambda k, time: vtk_xml.polylines(snapshots[k], time)
        )
    if run.evaluation:
        yield from _images(run.evaluation.pictures)
    yield "walls.vtp", vtk_xml.named_lines(outlines_of(run.record).named)


def _images(pictures: Pictures) -> Files:
    def snapshot(k: int, time: float) -> str:
        fields = {"scalar": pictures.scalar[k], "grid_scalar": pictures.grid_scalar[k]}
        return vtk_xml.image(pictures.x, pictures.y, fields, time)

    yield from _series("scalar", "vti", pictures.snapshot_time, snapshot)
    if pictures.ftle is not None:
        yield "ftle.vti", vtk_xml.image(pictures.x, pictures.y, {"ftle": pictures.ftle})


def _series(stem: str, suffix: str, times: Array, text: Callable[[int, float], str]) -> Files:
    """A file for each time, and last the collection, so that it never names a missing file."""
    names = {f"{stem}_{k}.{suffix}": time for k, time in enumerate(np.asarray(times, float).tolist())}
    for k, (name, time) in enumerate(names.items()):
        yield name, text(k, time)
    yield f"{stem}.pvd", vtk_xml.collection(names)
