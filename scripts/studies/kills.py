"""Kill runs at random moments. Each folder must open, and resume to the control of an undisturbed run.

Then time the answer to Ctrl-C.
"""

import argparse
import math
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import mixopt

COMMON = "experiment=cellular_osc", "time.steps=200", "solver.tolerance=0"
CASES = (
    ("budget.radius=0.9", "solver.max_iterations=80", "starts=3"),
    ("method=paper", "markers.count=3e4", "budget.radius=0.8", "solver.max_iterations=60"),
    ("method=grid", "objective.cells=[32,48]", "budget.radius=1", "solver.max_iterations=70", "starts=2"),
    ("solver=cmaes", "budget.radius=0.8", "solver.max_iterations=100", "starts=1", "budget.amplitude=1"),
    # The default's wide beam, whose work is shared among forks, and a goal's series of searches.
    ("budget.radius=0.9", "solver.work=0.5", "solver.max_iterations=100", "objective.cells=[32,48,64]"),
    ("goal.minimize=budget", "goal.mixed=0.7", "solver.work=0.3", "solver.max_iterations=40", "objective.cells=32"),
)


def wait_for(condition: Callable[[], object], process: subprocess.Popen[bytes], pause: float = 0.02) -> None:
    deadline = time.monotonic() + 240
    while not condition():
        if process.poll() is not None or time.monotonic() > deadline:
            process.kill()
            raise TimeoutError("the run ended or stalled first")
        time.sleep(pause)


def killed_and_resumed(settings: Sequence[str], folder: Path, delay: float) -> tuple[mixopt.Run, mixopt.Run]:
    """The run as `kill -9` left it, `delay` seconds after its first file appeared, and after resuming."""
    command = [sys.executable, "-m", "mixopt", "optimize", *settings, f"hydra.run.dir={folder}"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        wait_for((folder / "run.h5").exists, process)
        time.sleep(delay)
        process.kill()
    return mixopt.open_run(folder), mixopt.resume(folder)


def slowest_interrupt(work: Path, rng: np.random.Generator) -> float:
    """The longest wait after Ctrl-C, at random moments of compiling, optimizing, verifying and evaluating."""
    waits = []
    for arguments, cache in (
        (("optimize", "experiment=cellular_const"), {"MIXOPT_CACHE_DIR": str(work), "NUMBA_CACHE_DIR": str(work)}),
        (("optimize", "experiment=cellular_n4", "method=paper"), {}),
        (("optimize", "experiment=doswell_const", "method=eulerian"), {}),
        (("simulate", "guess=random", "guess.values=[4,4]"), {}),
        (("evaluate", "whole0", "evaluate=paper"), {}),
        (("evaluate", "whole0", "evaluate.cells=16", "evaluate.particles=4000"), {}),
    ) * 2:
        options: dict[str, Any] = {"cwd": work, "env": os.environ | cache, "stderr": subprocess.DEVNULL}
        with subprocess.Popen([sys.executable, "-m", "mixopt", *arguments], **options) as process:
            time.sleep(rng.uniform(1, 8))
            began = time.monotonic()
            process.send_signal(signal.SIGINT)
            code = process.wait()
        waits.append(time.monotonic() - began if code == 130 else math.inf)
        print(f"Ctrl-C in {' '.join(arguments)}: exit code {code} after {waits[-1]:.2f} s", flush=True)
    return max(waits)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=50)
    kills, rng, same, states = parser.parse_args().kills, np.random.default_rng(0), 0, []
    with tempfile.TemporaryDirectory() as work:
        whole = [mixopt.optimize(*COMMON, *case, folder=Path(work, f"whole{n}")) for n, case in enumerate(CASES)]
        for trial in range(kills):
            case = trial % len(CASES)
            delay = rng.uniform(0, 0.5 + whole[case].summary["seconds"])
            killed, resumed = killed_and_resumed((*COMMON, *CASES[case]), Path(work, str(trial)), delay)
            states.append("after a checkpoint" if killed.record.journal else killed.summary["status"])
            same += resumed.control.tobytes() == whole[case].control.tobytes()
            print(f"{trial + 1:3} killed at {delay:4.1f} s, {states[-1]}; {same} identical so far", flush=True)
        wait = slowest_interrupt(Path(work), rng)
    print(f"{same} of {kills} resumed bit for bit:", {state: states.count(state) for state in set(states)})
    sys.exit(same < kills or wait > 2)


if __name__ == "__main__":
    main()
