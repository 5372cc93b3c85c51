"""Runs the experiments over several seeds, and tabulates them."""

import argparse
import statistics
from pathlib import Path

import mixopt
from studies.picture import PANELS, draw_picture

PAPER = "cellular_const", "cellular_osc", "cellular_n4", "doswell_const", "doswell_osc"
OTHERS = "torus_enstrophy", "torus_energy", "sine_flow", "journal_bearing", "lid_cavity"
STEADY = "cellular_steady", "doswell_steady"
# No setting was tuned with these.
SEEDS = 11, 12, 13, 14, 15
BRIEF = "evaluate.baselines=false evaluate.pixels=64 evaluate.frames=0 evaluate.cells=64"
METHODS = {
    "auto": "",
    "work": "solver.work=10",
    "stages": "solver.mode_stages=[2,4]",
    **{name: f"method={name}" for name in ("interface", "grid", "length", "line_energy", "two_grid", "greedy")},
}
HEADER = "", "Seeds", "Final mix-norm", "Its error, at most", "Decay rate", "Length", "‖u‖", "Seconds"
BASELINES = "guess", "steady", "blinking", "random", "greedy"
QUICK = (
    "solver.max_iterations=5 starts=1 time.steps=200 markers.count=2000 markers.limit=1e5 markers.verify_limit=5e4 "
    "objective.cells=48 evaluate.cells=64 evaluate.particles=128 evaluate.pixels=128"
)


def has_row(experiment: str, method: str) -> bool:
    if method == "stages":
        return experiment == "cellular_n4"
    return experiment in PAPER or method in ("auto", "greedy")


def finished(command: str, folder: Path, *settings: str) -> mixopt.Run:
    """Start, resume or just open a run, so that an interrupted reproduction carries on."""
    print(folder, flush=True)
    if (folder / "run.h5").exists():
        run = mixopt.resume(folder)
    else:
        run = getattr(mixopt, command)(*settings, "evaluate.after_run=true", folder=folder)
    return run


def spread(values: list[float | None], form: str) -> str:
    """The median, and the range if there are several."""
    known = [value for value in values if value is not None]
    if len(known) < len(values):
        return "unresolved"
    middle = format(statistics.median(known), form)
    return f"{middle} ({min(known):{form}} to {max(known):{form}})" if len(known) > 1 else middle


def line(label: str, runs: list[mixopt.Run]) -> str:
    def column(key: str) -> list:
        return [run.summary[key] for run in runs]

    lengths, errors, finals = column("length"), column("mixnorm_error"), column("mixnorm_final")
    if is_bound := None in finals:
        pairs = zip(finals, errors, column("mixnorm_at_most"), strict=True)
        finals = [bound if final is None else final * (1 + error) for final, error, bound in pairs]
    cells = [
        str(len(runs)),
        ("≤ " if is_bound else "") + spread(finals, "#.3g"),
        "" if None in errors else f"{100 * max(errors):.2g} %",
        spread(column("mixnorm_rate"), ".2f"),
        ("" if all(column("length_resolved")) else "≥ ") + spread(lengths, ",.0f" if max(lengths) >= 100 else ".1f"),
        f"{statistics.median(column('control_norm')):.2f}",
        f"{statistics.median(column('seconds')):.0f}",
    ]
    return f"| {label} | {' | '.join(cells)} |"


def table(title: str, lines: list[str], header: tuple[str, ...] = HEADER) -> str:
    return "\n".join([f"### {title}\n", f"| {' | '.join(header)} |", "| --- " * len(header) + "|", *lines, ""])


def seeded_runs(experiment: str, method: str, root: Path, seeds: list[int], shrunk: list[str]) -> list[mixopt.Run]:
    """The default method's first run is evaluated with its baselines."""
    runs = []
    for seed in seeds[:1] if method == "greedy" else seeds:
        baselines = f"evaluate.baselines={method == 'auto' and not runs}"
        settings = f"experiment={experiment}", f"seed={seed}", *METHODS[method].split(), *BRIEF.split(), baselines
        settings += ("evaluate.cells=null",) * (experiment == "lid_cavity")  # with diffusion, the grid is the headline
        runs.append(finished("optimize", root / experiment / method / str(seed), *settings, *shrunk))
    return runs


def main() -> None:
    parser, experiments = argparse.ArgumentParser(description=__doc__), [*PAPER, *OTHERS, *STEADY]
    parser.add_argument("--quick", action="store_true", help="tiny runs, to see that all works")
    parser.add_argument("--folder", type=Path, help="default: outputs/reproduce, or outputs/reproduce-quick")
    parser.add_argument("--experiments", nargs="+", default=experiments, choices=experiments)
    parser.add_argument("--methods", nargs="+", default=["auto"], choices=METHODS, help="default: auto")
    parser.add_argument("--seeds", nargs="+", default=SEEDS, type=int)
    options = parser.parse_args()
    root = options.folder or Path("outputs", "reproduce-quick" if options.quick else "reproduce")
    shrunk, tables, rivals = QUICK.split() if options.quick else [], [], []
    for experiment in options.experiments:
        lines = []
        if experiment in STEADY:
            lines.append(
                line("Simulated", [finished("simulate", root / experiment, f"experiment={experiment}", *shrunk)])
            )
        for method in (each for each in options.methods if experiment not in STEADY and has_row(experiment, each)):
            runs = seeded_runs(experiment, method, root, options.seeds, shrunk)
            if runs[0].record.minimized:
                lines.append(
                    f"| The least time | {len(runs)} | {spread([run.summary['horizon'] for run in runs], '.2f')} |"
                )
            lines.append(line(f"`{METHODS[method]}`" if METHODS[method] else "The default", runs))
            if method == "auto":
                finals = (runs[0].summary.get(f"baseline_{name}_final") for name in BASELINES)
                rivals.append(f"| `{experiment}` | {' | '.join(spread([final], '#.3g') for final in finals)} |")
        tables.append(table(f"`{experiment}`", lines))
    if rivals:
        tables.append(table("Baselines", rivals, ("Experiment", *map(str.capitalize, BASELINES))))
    if "auto" in options.methods and set(PANELS) <= set(options.experiments):
        firsts = {name: mixopt.open_run(root / name / "auto" / str(options.seeds[0])) for name in PANELS}
        draw_picture(firsts, root / "three_mixers.png")
    text = "\n".join(tables)
    (root / "results.md").write_text(text, encoding="utf-8")
    print(f"\n{text}\nWrote {root / 'results.md'}")


if __name__ == "__main__":
    main()
