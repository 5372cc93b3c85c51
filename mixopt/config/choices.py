"""The shipped config groups. This imports nothing heavy, so that `--help` can use it."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries the files inside the package, and a checkout beside it.
CONF = _PACKAGE / "_conf" if (_PACKAGE / "_conf").is_dir() else _PACKAGE.parent / "conf"
OVERLAYS = ("experiment", "method")
GROUPS = (*OVERLAYS, "domain", "basis", "scalar", "guess", "objective", "solver", "evaluate", "cluster")
GROUPS_WITH_PATHS = ("domain", "basis", "scalar", "guess")


def shipped(group: str) -> list[str]:
    return sorted(path.stem for path in (CONF / group).glob("*.yaml"))
