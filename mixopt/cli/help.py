"""Help for the Hydra commands, written from the schema and the shipped files."""

from mixopt.config.choices import GROUPS, shipped
from mixopt.config.topics import keys_by_topic

_FLAGS = """\
  -m, --multirun       Sweep over comma-separated values, as in budget.radius=1,1.5,2
  --config-dir DIR     Also look in DIR for experiment/NAME.yaml and the like
  --cfg job            Show the composed config, and stop. With -m, that of the first job
  -sc install=bash     Print a script for tab completion: eval "$(mixopt -sc install=bash)"
  --hydra-help         Hydra's other flags
  hydra.run.dir=DIR    Where to write; with -m, hydra.sweep.dir=DIR. Default: a new folder under outputs/
  hydra/launcher=joblib   Run a sweep's jobs side by side"""
_PLOT = "  --plot               Draw the domain, the scalar and each mode's streamlines, into check.png"


def hydra_help(command: str, summary: str) -> str:
    experiment = "cellular_steady" if command == "simulate" else "cellular_const"
    plot = " [--plot]" if command == "check" else ""
    lines = [
        f"Usage: mixopt {command} [GROUP=CHOICE ...] [KEY=VALUE ...] [-m]{plot}",
        f"\n  {summary}\n\n  Example: mixopt {command} experiment={experiment}",
        "\nChoices. An experiment says what to solve, and a method how (default: auto):",
        *(f"  {group:<11} {', '.join(shipped(group))}" for group in GROUPS),
        "\nKeys, with their defaults before any experiment or method:",
    ]
    for topic, keys in keys_by_topic().items():
        lines.append(f"\n {topic}:")
        lines += [f"  {f'{key}={default}':<32} {meaning.replace('`', '')}" for key, default, meaning in keys]
    lines.append("\nFlags:")
    if plot:
        lines.append(_PLOT)
    return "\n".join([*lines, _FLAGS])
