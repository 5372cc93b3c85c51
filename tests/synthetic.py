"""Small runs with known contents, made without solving anything."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.path import Path as Polygon

from mixopt.base.arrays import Array
from mixopt.config.schema import Config
from mixopt.records.evaluation import Baselines, Diffusion, EvaluationRecord, Pictures
from mixopt.records.run import Effort, History, Lengths, RunRecord, StartResult
from mixopt.records.stored_fields import unchecked_config
from mixopt.reports.run import Run, open_run
from mixopt.workflows.writer import locked

TIMES, SNAPSHOT_TIMES = np.linspace(0, 2, 11), np.linspace(0, 2, 6)
GROWTH, DECAY, FRAMES = 1.75, 0.625, 4
WALL = np.array([[1.0, -1], [3, -1], [3, 0], [1, 0], [1, -1]])
X, Y = 1 + (np.arange(8) + 0.5) / 4, -1 + (np.arange(5) + 0.5) / 5
BREAK = [np.nan, np.nan]
# A line of three points, a lone point, and a line of two.
SNAPSHOT = np.array([[1.1, -0.9], [1.3, -0.9], [1.5, -0.9], BREAK, [2, -0.5], BREAK, [2.5, -0.1], [2.9, -0.1]])
ELL = np.array([[0.0, 0], [2, 0], [2, 1], [1, 1], [1, 2], [0, 2], [0, 0]])
_CLOCKWISE = -np.arange(361) % 360 * np.pi / 180
ROD = (0.5, 1.4) + 0.3 * np.column_stack([np.cos(_CLOCKWISE), np.sin(_CLOCKWISE)])
WEDGE = np.array([[1.1, 0.2], [1.4, 0.8], [1.8, 0.2], [1.1, 0.2]])


def tree(**changes: Any) -> dict[str, Any]:
    """A config as it is stored, with few of the keys."""
    return {
        "time": {"horizon": 2.0, "steps": 8},
        "budget": {"kind": "l2", "radius": 2.0},
        "solver": {"kind": "lbfgs"},
        "fit": {"window": None},
        "markers": {"verify_limit": None},
        "seed": 0,
        "threads": None,
        "experiment": "custom",
        "method": "interface",
    } | changes


def config(**changes: Any) -> Config:
    return unchecked_config(tree(**changes))


def lengths(snapshot: Array = SNAPSHOT, **changes: Any) -> Lengths:
    whole = Lengths(
        time=TIMES,
        length=np.exp(GROWTH * TIMES),
        tangent_length=np.exp(GROWTH * TIMES),
        length_resolved=np.ones(TIMES.size, bool),
        snapshot_time=SNAPSHOT_TIMES,
        snapshot_size=np.full(6, len(snapshot)),
        interface=np.tile(snapshot, (6, 1)),
    )
    return replace(whole, **changes)


def history(**changes: Any) -> History:
    """Two starts, the first in two stages."""
    whole = History(
        history_cost=-np.arange(7.0),
        history_gradient_norm=0.5 ** np.arange(7),
        history_control_norm=np.full(7, 2.0),
        history_start=np.array([0, 0, 0, 0, 0, 1, 1]),
        history_stage=np.array([0, 0, 0, 1, 1, 0, 0]),
    )
    return replace(whole, **changes)


def start(name: str, cost: float = 1.0) -> StartResult:
    return StartResult(name, cost, 2, 0, "max_iterations")


def record(**changes: Any) -> RunRecord:
    """A finished optimization whose control has norm 2."""
    whole = RunRecord(
        command="optimize",
        status="finished",
        config=config(),
        versions={},
        control=np.array([[1.0, -1], [-1, 1], [1, 1], [1, 1]]),
        interval_start=np.arange(4) / 2,
        wall=WALL,
        iterations=4,
        seconds=1.5,
        effort=Effort(3.0, 9.0, 2.0, 1.0),
        best_start="random 1",
        starts=[start("guess", -4.0), start("random 1", -6.0)],
        history=history(),
        lengths=lengths(),
    )
    return replace(whole, **changes)


def bare_record(**changes: Any) -> RunRecord:
    """A run that has only just begun."""
    return record(status="running", iterations=0, effort=None, starts=[], history=None, lengths=None, **changes)


def pictures(**changes: Any) -> Pictures:
    """The scalar is x + 10 y + t. Each frame is highest in the top row, and lowest elsewhere."""
    scalar = (X + 10 * Y[:, None] + SNAPSHOT_TIMES[:, None, None]).astype(np.float32)
    frames = np.ones((FRAMES, Y.size, X.size), np.uint8)
    frames[:, -1] = 255
    whole = Pictures(
        x=X,
        y=Y,
        snapshot_time=SNAPSHOT_TIMES,
        scalar=scalar,
        grid_scalar=scalar / 2,
        frame_time=np.linspace(0, 2, FRAMES),
        frames=frames,
        ftle=np.abs(scalar[0]),
        poincare=np.random.default_rng(0).uniform([1, -1], [3, 0], (5, 9, 2)),
        scalar_range=[-9.0, 5.0],
    )
    return replace(whole, **changes)


def evaluation(**changes: Any) -> EvaluationRecord:
    mixnorm = 0.3 * np.exp(-DECAY * TIMES)
    whole = EvaluationRecord(
        config=config(),
        versions={},
        mixnorm_source="particles",
        mixnorm_error=0.012,
        fv_mixnorm_error=0.05,
        cells=32,
        pictures=pictures(),
        time=TIMES,
        mixnorm=mixnorm,
        fv_mixnorm=0.9 * mixnorm,
        mass_drift=0 * TIMES,
        l2_drift=-TIMES / 10,
        particle_mixnorm=mixnorm,
        particles=64,
        baselines=Baselines(np.array([0.3 / (1 + TIMES)]), ["steady"], ["mode 1"], [0.01], "16² particles"),
        diffusion=Diffusion(np.where(TIMES < 1.5, np.exp(-TIMES), np.nan), peclet=100.0, mixing_time=1.2),
    )
    return replace(whole, **changes)


def withheld(known: int, error: float = np.inf) -> EvaluationRecord:
    """Only the first `known` samples of each measure are known. The others have this error, or NaN on the floor."""
    whole, kept = evaluation(), np.arange(TIMES.size) < known
    values, errors = np.where(kept, whole.mixnorm, np.nan), np.where(kept, 0.01, error)
    return evaluation(
        mixnorm=values,
        particle_mixnorm=values,
        fv_mixnorm=values,
        mixnorm_error=error,
        mixnorm_errors=errors,
        baselines=replace(whole.baselines, baseline_mixnorm=values[None]),
        diffusion=Diffusion(values**2, peclet=100.0, variance_errors=errors),
    )


def chamber() -> tuple[RunRecord, EvaluationRecord]:
    """An L with a round and a triangular pillar. Its fields are the same all over the fluid, on coarse pixels."""
    x = y = (np.arange(15) + 0.5) * 2 / 15
    centres = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    ell, rod, wedge = (Polygon(each).contains_points(centres) for each in (ELL, ROD, WEDGE))
    fluid = (ell & ~rod & ~wedge).reshape(15, 15)
    scalar = np.tile(np.where(fluid, 5, np.nan).astype(np.float32), (6, 1, 1))
    frames = np.tile(255 * fluid.astype(np.uint8), (FRAMES, 1, 1))
    orbits = np.tile(centres[fluid.ravel()], (2, 1, 1))
    shown = pictures(x=x, y=y, scalar=scalar, grid_scalar=scalar, frames=frames, ftle=scalar[0], poincare=orbits)
    holes = np.vstack([ROD, BREAK, WEDGE, BREAK])
    line = lengths(np.array([[0.1, 0.1], [0.1, 1.9]]))
    return record(wall=ELL, holes=holes, hole_names=["rod", "Keil_ä"], lengths=line), evaluation(pictures=shown)


def store(folder: Path, run: RunRecord, measured: EvaluationRecord | None = None) -> Run:
    with locked(folder) as writer:
        writer.save_run(run)
        if measured:
            writer.save_evaluation(measured)
    return open_run(folder)
