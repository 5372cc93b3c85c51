"""Remakes the table and the figures of Li and Zuazua's paper with its own two optimizers."""

import argparse
from pathlib import Path
from typing import NamedTuple

import numpy as np

import mixopt
from studies.paper_figures import draw_figures
from studies.reproduce import QUICK, STEADY, finished, spread, table


class Reported(NamedTuple):
    """What the paper gives: for its interface optimizer, and then the decay rate and seconds of its Eulerian one."""

    decay: float
    norm: float
    growth: float | None = None
    polyline: int | None = None
    seconds: int | None = None
    eulerian_decay: float | None = None
    eulerian_seconds: int | None = None


PAPER = {
    "cellular_const": Reported(2.59, 1.6, 5.74, 1450, 1364, 2.52, 10523),
    "cellular_osc": Reported(2.28, 1.5, 5.12, None, 894, 1.81, 19424),
    "cellular_n4": Reported(1.58, 1.5, None, 23000),
    "doswell_const": Reported(0.33, 10.0, 0.92, None, 6714, 0.30, 18325),
    "doswell_osc": Reported(0.41, 7.0, 0.70, None, 7634, 0.25, 23741),
}
PERTURBATION = 1e-6
# The paper's comparison gives both optimizers the same steps, guess, penalty, ball, solver and tolerance.
MATCHED = "method=eulerian", "objective.penalty_kind=l2"
# The paper's lengths are polylines, so the verified length gets few points.
PLAIN = "evaluate.baselines=false", "evaluate.frames=0", "evaluate.cells=32", "markers.verify_limit=2e5"
NOT_DRAWN = "evaluate.pixels=8", "evaluate.particles=384", "markers.verify_limit=5000"


def perturbed(experiment: str, number: int) -> str:
    """Each mode of the guess changes by about a millionth."""
    values = np.array([1.0, 1.0, 0.0, 0.0] if experiment == "cellular_n4" else [1.0, 1.0])
    values += PERTURBATION * np.random.default_rng(number).standard_normal(values.size)
    return f"guess.values={values.tolist()}"


def growth_rate(run: mixopt.Run) -> float:
    lengths = run.record.lengths
    assert lengths and lengths.polyline_length is not None
    return float(np.polyfit(lengths.time, np.log(lengths.polyline_length), 1)[0])


def row(*cells: object) -> str:
    return f"| {' | '.join('' if cell is None else str(cell) for cell in cells)} |"


def length_rows(experiment: str, runs: list[mixopt.Run]) -> list[str]:
    """The paper's figures, those of the first run, and those of the others, whose guesses were perturbed."""
    paper = PAPER[experiment]
    polyline = paper.polyline and f"{paper.polyline:,}"
    rows = [row(f"`{experiment}`", "The paper", polyline, paper.growth, paper.decay, None, paper.norm, None)]
    for label, group in (("Its guess", runs[:1]), (f"{len(runs) - 1} perturbed", runs[1:])):
        if group:
            forms = {"mixnorm_rate": ".2f", "mixnorm_final": ".3f", "control_norm": ".2f", "iterations": ".0f"}
            polylines = spread([run.summary["polyline_length"] for run in group], ",.0f")
            others = (spread([run.summary[key] for run in group], form) for key, form in forms.items())
            rows.append(row(None, label, polylines, spread(list(map(growth_rate, group)), ".2f"), *others))
    return rows


def comparison_row(experiment: str, eulerian: mixopt.Run, interface: mixopt.Run) -> str:
    """As in the paper's table, whose own figures follow in brackets."""
    paper = PAPER[experiment]
    cells = []
    for run, seconds, decay in (
        (eulerian, paper.eulerian_seconds, paper.eulerian_decay),
        (interface, paper.seconds, paper.decay),
    ):
        cells.append(f"{run.summary['seconds']:,.0f} ({seconds:,})")
        cells.append(f"{spread([run.summary['mixnorm_rate']], '.2f')} ({decay:.2f})")
        cells.append(f"{run.summary['control_norm']:.2f}")
    return row(f"`{experiment}`", *cells)


def main() -> None:
    experiments = [*STEADY, *PAPER]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="tiny runs, to see that all works")
    parser.add_argument("--folder", type=Path, help="default: outputs/paper, or outputs/paper-quick")
    parser.add_argument("--experiments", nargs="+", default=experiments, choices=experiments)
    parser.add_argument("--perturbations", type=int, default=5, help="further runs from each guess")
    parser.add_argument("--cells", type=int, default=128, help="of the Eulerian optimizer: the paper's 500 take days")
    options = parser.parse_args()
    root = options.folder or Path("outputs", "paper-quick" if options.quick else "paper")
    shrunk = QUICK.split() if options.quick else []

    def run(experiment: str, name: str, *settings: str) -> mixopt.Run:
        command = "simulate" if experiment in STEADY else "optimize"
        return finished(command, root / experiment / name, f"experiment={experiment}", *PLAIN, *settings, *shrunk)

    lengths = []
    comparison = []
    for experiment in options.experiments:
        first = run(experiment, "interface", "method=paper")
        draw_figures(first, root / "figures", experiment)
        if experiment in STEADY:
            continue
        others = [
            run(experiment, f"perturbed_{number}", "method=paper", perturbed(experiment, number), *NOT_DRAWN)
            for number in range(1, options.perturbations + 1)
        ]
        lengths += length_rows(experiment, [first, *others])
        if PAPER[experiment].eulerian_decay:
            cells = f"objective.cells={options.cells}"
            eulerian = run(experiment, f"eulerian_{options.cells}", *MATCHED, cells, *NOT_DRAWN)
            comparison.append(comparison_row(experiment, eulerian, first))
    measures = "Experiment", "Run", "Polyline", "Its growth rate", "Decay rate", "Final mix-norm", "‖u‖", "Iterations"
    both = "Experiment", "Eulerian: seconds", "Decay rate", "‖u‖", "Interface: seconds", "Decay rate", "‖u‖"
    text = "\n".join([table("The interface optimizer", lengths, measures), table("Both optimizers", comparison, both)])
    (root / "results.md").write_text(text, encoding="utf-8")
    print(f"\n{text}\nWrote {root / 'results.md'} and {root / 'figures'}")


if __name__ == "__main__":
    main()
