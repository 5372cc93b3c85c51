"""Runs the paper's experiments with all five methods, and tabulates them beside the paper's figures."""

import argparse
from pathlib import Path

import mixopt

# Length, its rate, and the mix-norm's decay rate by the paper's interface and Eulerian optimizers.
PAPER = {
    "cellular_const": ("1,450", "5.74", "2.59", "2.52", "1.6"),
    "cellular_osc": ("", "5.12", "2.28", "1.81", "1.5"),
    "cellular_n4": ("23,000", "", "1.58", "", "1.5"),
    "doswell_const": ("", "0.92", "0.33", "0.30", "10"),
    "doswell_osc": ("", "0.70", "0.41", "0.25", "7"),
}
STEADY = "cellular_steady", "doswell_steady"
METHODS = "interface", "grid", "length", "paper", "eulerian", "global", "best"
LABELS = {"global": "`method=length solver=cmaes`", "best": "Best settings"}
HEADER = "", "Length", "Its rate", "Decay rate", "Final mix-norm", "‖u‖", "Energy norm", "Iterations", "Seconds"
BASELINES = "guess", "steady", "blinking", "random"
_SQUARE = "objective.length_weight=0.5 objective.length_onset=100 objective.earlier_weight=0.2 markers.limit=1.3e6"
_DISC = "objective.cells=64 solver.max_iterations=300 starts=32 solver.race=true"
# The settings that mixed best. They are for the table alone, and mixopt knows nothing of them.
BEST = {
    "cellular_const": f"{_SQUARE} starts=12 solver.race=true",
    "cellular_osc": f"{_SQUARE} starts=32 solver.race=true seed=1",
    "cellular_n4": "method=grid objective.earlier_weight=0.3 starts=16 solver.race=true evaluate.particles=4000",
    "doswell_const": f"{_DISC} objective.earlier_weight=0.05",
    "doswell_osc": f"{_DISC} objective.earlier_weight=0.08",
}
QUICK = (
    "solver.max_iterations=5 starts=1 time.steps=200 markers.count=2000 markers.limit=1e5 markers.verify_limit=5e4 "
    "objective.cells=48 evaluate.cells=64 evaluate.particles=128 evaluate.pixels=128"
)


def row_settings(experiment: str, method: str, options: argparse.Namespace) -> list[str] | None:
    """One row's overrides, with the caps that keep slow methods short. None if this experiment has no such row."""
    brief = ["evaluate.baselines=false", "evaluate.pixels=192", "evaluate.cells=192"]
    unresolvable = [*brief, "markers.verify_limit=1e6"]
    search = ["method=length", "solver=cmaes", "solver.max_iterations=60", *brief]
    return {
        "interface": [],
        "length": ["method=length", *brief],
        "grid": ["method=grid", *unresolvable],
        "paper": ["method=paper"],
        "eulerian": ["method=eulerian", *unresolvable, f"objective.cells={options.eulerian_cells}"],
        "global": search if experiment in ("cellular_const", "cellular_osc") else None,
        "best": [*brief, *BEST[experiment].split()],
    }[method]


def finished(command: str, folder: Path, *settings: str) -> mixopt.Run:
    """Start, resume or just open a run, so that an interrupted reproduction carries on."""
    print(folder, flush=True)
    if (folder / "run.h5").exists():
        run = mixopt.resume(folder)
    else:
        run = getattr(mixopt, command)(*settings, "evaluate.after_run=true", folder=folder)
    if not (folder / "figures" / "overview.png").exists():
        mixopt.plot(run)
    return run


def line(label: str, run: mixopt.Run) -> str:
    summary = run.summary
    bound = "" if summary["length_resolved"] else "≥ "
    length = f"{bound}{summary['length']:,.{0 if summary['length'] >= 100 else 1}f}"
    if "polyline_length" in summary:
        length += f" ({summary['polyline_length']:,.0f})"
    final = f"{summary['mixnorm_final']:#.3g} ± {100 * summary['mixnorm_error']:.2g} %"
    cells = [
        length,
        f"{summary['length_rate']:.2f}",
        f"{summary['mixnorm_rate']:.2f}",
        final,
        f"{summary['control_norm']:.2f}",
    ]
    cells += [f"{summary['energy_norm']:.1f}", str(summary["iterations"]), f"{summary['seconds']:.0f}"]
    return f"| {label} | {' | '.join(cells)} |"


def table(title: str, lines: list[str], header: tuple[str, ...] = HEADER) -> str:
    return "\n".join([f"### {title}\n", f"| {' | '.join(header)} |", "| --- " * len(header) + "|", *lines, ""])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="tiny runs, to see that all works")
    parser.add_argument("--folder", type=Path, help="default: outputs/reproduce, or outputs/reproduce-quick")
    parser.add_argument("--experiments", nargs="+", default=[*PAPER, *STEADY], choices=[*PAPER, *STEADY])
    parser.add_argument("--methods", nargs="+", default=METHODS, choices=METHODS)
    parser.add_argument(
        "--eulerian-cells", type=int, default=128, help="the Eulerian grid (default: 128; the paper: 500)"
    )
    options = parser.parse_args()
    root = options.folder or Path("outputs", "reproduce" + "-quick" * options.quick)
    shrunk, tables, steady, rivals = QUICK.split() * options.quick, [], [], []
    for experiment in options.experiments:
        if experiment in STEADY:
            run = finished("simulate", root / experiment, f"experiment={experiment}", *shrunk)
            steady.append(line(f"`{experiment}`", run))
            continue
        length, growth, decay, eulerian_decay, norm = PAPER[experiment]
        lines = [f"| The paper: interface length | {length} | {growth} | {decay} | | {norm} | | | |"]
        lines += [f"| The paper: Eulerian | | | {eulerian_decay} | | | | | |"] * bool(eulerian_decay)
        for method in options.methods:
            if (settings := row_settings(experiment, method, options)) is None:
                continue
            run = finished("optimize", root / experiment / method, f"experiment={experiment}", *settings, *shrunk)
            lines.append(line(LABELS.get(method, f"`method={method}`"), run))
            if method == "interface":
                finals = [run.summary[key] for key in ("mixnorm_final", *(f"baseline_{n}_final" for n in BASELINES))]
                rivals.append(f"| `{experiment}` | {' | '.join(f'{final:#.3g}' for final in finals)} |")
        tables.append(table(f"`{experiment}`", lines))
        mixopt.compare(root / experiment, folder=root / experiment / "comparison")
    if steady:
        tables.append(table("Steady flows", steady))
    if rivals:
        tables.append(table("Baselines", rivals, ("Experiment", "Default method", *map(str.capitalize, BASELINES))))
    text = "\n".join(tables)
    (root / "results.md").write_text(text, encoding="utf-8")
    print(f"\n{text}\nWrote {root / 'results.md'}")


if __name__ == "__main__":
    main()
