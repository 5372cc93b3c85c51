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
METHODS = "interface", "grid", "length", "paper", "eulerian"
QUICK = (
    *("solver.max_iterations=5", "starts=1", "time.steps=200", "markers.count=2000", "markers.limit=1e5"),
    *(
        "markers.verify_limit=5e4",
        "objective.cells=48",
        "evaluate.cells=64",
        "evaluate.particles=128",
        "evaluate.pixels=128",
    ),
)


def caps(experiment: str, method: str, options: argparse.Namespace) -> list[str]:
    """What keeps the slow methods short. Their lengths are beyond resolving, so that search is capped too."""
    brief = ["evaluate.baselines=false", "evaluate.pixels=192", "evaluate.cells=192"]
    iterations = options.iterations or (8 if experiment in ("cellular_const", "cellular_osc") else 3)
    capped = [*brief, "markers.verify_limit=5e5", f"solver.max_iterations={iterations}"]
    return {
        "length": brief,
        "grid": [*brief, "markers.verify_limit=1e6"],
        "paper": capped,
        "eulerian": [*capped, f"objective.cells={options.eulerian_cells}"],
    }.get(method, [])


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


def table(title: str, lines: list[str]) -> str:
    header = "| | Length | Its rate | Decay rate | Final mix-norm | ‖u‖ | Energy norm | Iterations | Seconds |"
    return "\n".join([f"### {title}\n", header, "| --- " * 9 + "|", *lines, ""])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="tiny runs, to see that all works")
    parser.add_argument("--folder", type=Path, help="default: outputs/reproduce, or outputs/reproduce-quick")
    parser.add_argument("--experiments", nargs="+", default=[*PAPER, *STEADY], choices=[*PAPER, *STEADY])
    parser.add_argument("--methods", nargs="+", default=METHODS, choices=METHODS)
    parser.add_argument("--iterations", type=int, help="cap for the paper's two methods (default: 8, or 3 if large)")
    parser.add_argument("--eulerian-cells", type=int, default=128, help="its grid (default: 128; the paper: 500)")
    options = parser.parse_args()
    root = options.folder or Path("outputs", "reproduce" + "-quick" * options.quick)
    shrunk, tables, steady = QUICK * options.quick, [], []
    for experiment in options.experiments:
        if experiment in STEADY:
            steady.append(
                line(f"`{experiment}`", finished("simulate", root / experiment, f"experiment={experiment}", *shrunk))
            )
            continue
        length, growth, decay, eulerian_decay, norm = PAPER[experiment]
        lines = [f"| The paper: interface length | {length} | {growth} | {decay} | | {norm} | | | |"]
        lines += [f"| The paper: Eulerian | | | {eulerian_decay} | | | | | |"] * bool(eulerian_decay)
        for method in options.methods:
            settings = (f"experiment={experiment}", f"method={method}", *caps(experiment, method, options), *shrunk)
            lines.append(line(f"`method={method}`", finished("optimize", root / experiment / method, *settings)))
        tables.append(table(f"`{experiment}`", lines))
        mixopt.compare(root / experiment, folder=root / experiment / "comparison")
    text = "\n".join(tables + [table("Steady flows", steady)] * bool(steady))
    (root / "results.md").write_text(text, encoding="utf-8")
    print(f"\n{text}\nWrote {root / 'results.md'}")


if __name__ == "__main__":
    main()
