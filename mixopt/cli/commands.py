"""The commands that work on stored runs."""

import os
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import typer

import mixopt
from mixopt.base import InputError, Lines, did_you_mean
from mixopt.cli.display import showing_progress
from mixopt.cli.exits import EXPECTED, FAILED, complain, resumable
from mixopt.cli.report import ending, say, shown
from mixopt.cli.result_lines import evaluation_lines, finished_lines
from mixopt.reports import comparison_tables as tables
from mixopt.runs.folder import EXPORT, FIGURES, find_runs, refusal
from mixopt.workflows.api import comparison_of


def _each(paths: list[Path], work: Callable[[Path], Lines]) -> None:
    """Work on each run. Among several, one that fails is reported and the rest go on."""
    folders = find_runs(paths)
    several = len(folders) > 1
    failed = False
    for folder in folders:
        if several:
            say([("Run", shown(folder))])
            if refused := refusal(folder):
                say([("Skipped", f"it failed before it began: {refused.reason}\n")])
                continue
        try:
            with showing_progress():
                lines = work(folder)
        except EXPECTED as error:
            if not several:
                raise
            complain(error)
            failed = True
        else:
            say([*lines[:-1], ("", "")] if several else lines)
    if several:
        say([("Next", f"mixopt compare {' '.join(map(shown, paths))}")])
    if failed:
        sys.exit(FAILED)


def evaluate(arguments: list[str]) -> None:
    from mixopt.config.compose import with_evaluation
    from mixopt.workflows.prepare import stored_config

    paths = [Path(each) for each in arguments if "=" not in each or os.path.exists(each)]
    overrides = [each for each in arguments if Path(each) not in paths]
    first = next((each for each in find_runs(paths) if not refusal(each)), None)
    if first and overrides:
        with_evaluation(stored_config(mixopt.open_run(first)), overrides)  # one message for a bad key

    def work(folder: Path) -> Lines:
        run = mixopt.evaluate(folder, *overrides)
        return evaluation_lines(run) + ending(run.folder, f"plot {shown(run.folder)}")

    _each(paths, work)


def plot(paths: list[Path], **options: Any) -> None:
    def work(folder: Path) -> Lines:
        run = mixopt.open_run(folder)
        files = mixopt.plot(run, **options)
        following = "resume" if run.record.status != "finished" else "export" if run.evaluation else "evaluate"
        return [
            ("Drew", ", ".join(path.name for path in files)),
            *ending(run.folder / FIGURES, f"{following} {shown(run.folder)}"),
        ]

    _each(paths, work)


def resume(paths: list[Path], threads: int | None) -> None:
    if settings := [path for path in paths if "=" in path.name and not path.exists()]:
        raise InputError(f"{settings[0]}: a resumed run keeps its config. Only --threads N can change.")
    paths = paths or find_runs([])
    resumable[:] = map(shown, paths)
    _each(paths, lambda folder: finished_lines(mixopt.resume(folder, threads=threads)))


def export(paths: list[Path], formats: list[str], output: Path | None) -> None:
    common = os.path.commonpath([folder.resolve() for folder in find_runs(paths)])

    def work(folder: Path) -> Lines:
        target = output / folder.resolve().relative_to(common) if output else None
        files = mixopt.export(folder, formats=formats, folder=target)
        names = ", ".join(path.name for path in files if not path.stem[-1].isdigit())  # a .pvd stands for its series
        return [
            ("Exported", names),
            ("Wrote", shown(target or folder / EXPORT)),
            ("Next", "open any .csv files in a spreadsheet, and any .pvd and .vtp files in ParaView"),
        ]

    _each(paths, work)


def compare(
    paths: list[Path], output: Path | None, table: str, formats: list[str], width: str | None, styles: list[str]
) -> None:
    writers = {"csv": tables.to_csv, "markdown": tables.to_markdown, "latex": tables.to_latex}
    kinds = ["terminal", *writers]
    if table not in kinds:
        raise InputError(f"--table: unknown choice {table!r}. {did_you_mean(table, kinds)}")
    output = output or Path("outputs", f"{time.strftime('%Y-%m-%d_%H-%M-%S')}_comparison")
    with showing_progress():
        comparison = comparison_of(paths, output, formats, width, styles)
    if table != "terminal":
        typer.echo(writers[table](comparison), nl=False)
        return
    lines, left_out = tables.to_lines(comparison)
    typer.echo("\n".join(lines))
    notes = [("Note", note) for note in comparison.notes]
    if comparison.sweep and comparison.sweep.caption:
        notes.append(("Caption", comparison.sweep.caption))
    if left_out:
        notes.append(("Not shown", f"{', '.join(left_out)}: see comparison.md or comparison.csv"))
    figure = "sweep" if comparison.sweep else "comparison"
    say([("", ""), *notes, ("Wrote", shown(output)), ("Next", f"open {figure}.{formats[0]} in that folder")])
