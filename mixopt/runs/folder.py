"""The files of a run folder, and finding such folders."""

import json
import os
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from mixopt.base import InputError
from mixopt.base.files import TEMPORARY_PREFIX
from mixopt.inputs.names import natural

RUN = "run.h5"
EVALUATION = "evaluation.h5"
CONTROL = "control.csv"
SUMMARY = "summary.json"
FIGURES = "figures"
EXPORT = "export"
FIGURE_FORMATS = "png", "pdf", "svg"
SWEEP = "multirun.yaml"
CHECK_PICTURE = "check.png"
SWEPT = "swept_"  # begins the keys of a refused job's summary that hold its swept values
LOCK = ".lock"


def why_not_a_run(path: Path) -> str:
    if not path.is_dir():
        advice = " Options are written --name VALUE here." if "=" in path.name else ""
        return f"{path}: no such folder.{advice}"
    if refused := refusal(path):
        return f"{path}: this job failed before it began. {refused.reason}"
    if (path / SWEEP).exists():
        return f"{path}: is a sweep. Name one of the runs in it."
    return f"{path}: holds no {RUN}. If a run was stopped before it could write one, repeat its command."


@dataclass(frozen=True)
class Refusal:
    """Why a sweep's job was refused, and what it had for each `swept` key, as typed."""

    reason: str
    swept: dict[str, str] = field(default_factory=dict)


def refusal(folder: Path) -> Refusal | None:
    """If that is all that the folder holds."""
    if (folder / RUN).exists():
        return None
    with suppress(OSError, ValueError, LookupError, TypeError):  # there is no summary, or it is another program's
        summary = json.loads((folder / SUMMARY).read_bytes())
        if summary["status"] == "failed":
            swept = {key.removeprefix(SWEPT): str(value) for key, value in summary.items() if key.startswith(SWEPT)}
            return Refusal(str(summary["stop_reason"]), swept)
    return None


def is_unused(folder: Path) -> bool:
    """Whether nothing here would be lost. Logs, leftovers and a refused job's record do not count."""
    ignored = (LOCK, ".hydra", TEMPORARY_PREFIX, CHECK_PICTURE)
    names = {path.name for path in folder.glob("*") if path.suffix != ".log" and not path.name.startswith(ignored)}
    return not names or (names == {SUMMARY} and refusal(folder) is not None)


def find_runs(paths: list[Path]) -> list[Path]:
    """The run folders that these paths mean: a sweep stands for all its jobs, and none for the latest run."""
    folders: list[Path] = []
    for path in paths or [latest_run()]:
        found = [path] if path.name == RUN and path.is_file() else _runs_under(path)
        if not found:
            raise InputError(f"{path}: this sweep has no runs yet." if (path / SWEEP).exists() else why_not_a_run(path))
        folders += found
    return list(dict.fromkeys(folders))


def latest_run() -> Path:
    folders = [folder for folder in _runs_under(Path("outputs")) if (folder / RUN).is_file()]
    if not folders:
        raise InputError("There is no run under outputs/. Name a run folder, or make one with `mixopt optimize`.")
    return max(folders, key=lambda folder: (folder / RUN).stat().st_mtime_ns)


def _runs_under(path: Path) -> list[Path]:
    found = []
    for folder, children, files in os.walk(path):
        children[:] = [name for name in children if not name.startswith(".")]
        if RUN in files or refusal(Path(folder)):
            found.append(Path(folder))
            children.clear()
    return sorted(found, key=lambda folder: natural(str(folder)))
