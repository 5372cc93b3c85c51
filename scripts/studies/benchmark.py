"""Times mixopt beside its peers, on the same work and at the same accuracy. Use an idle machine."""

import argparse
import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
import psutil

import mixopt
from mixopt.analysis.finite_volumes import FiniteVolumes
from mixopt.analysis.particles import particle_mixnorm
from mixopt.base.threads import thread_count, using_threads
from mixopt.cli.app import keep_freed_memory
from mixopt.flow.motion import rate_bounds
from studies import peers
from studies.assembly import arithmetic_by_block, gradient_assembly
from studies.race import race

MARKERS = 100_000
PAPER = "experiment=cellular_osc", "method=paper", "objective.penalty=0"
TYPED = "basis=formula", "basis.modes=[sin(pi*x)*sin(pi*y),sin(2*pi*x)*sin(2*pi*y)]"
ONE_GRADIENT = "import mixopt, sys; p = mixopt.load_problem(*sys.argv[1:]); p.cost_and_gradient(p.guess)"


def timed(work: Callable[[], Any], repeats: int = 5) -> tuple[float, Any]:
    """The best of some runs, and the result."""
    seconds = []
    for _ in range(repeats):
        began = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - began)
    return min(seconds), result


def side_by_side(first: Callable[[], Any], second: Callable[[], Any], rounds: int = 5) -> tuple[float, float]:
    """Median times, taking turns, so that a machine whose speed drifts treats both alike."""
    first(), second()
    seconds = np.median([(timed(first, 1)[0], timed(second, 1)[0]) for _ in range(rounds)], axis=0)
    return seconds[0], seconds[1]


def row(label: str, value: str) -> None:
    print(f"  {label:<58}{value}", flush=True)


def our_gradient(*overrides: str, noise: float = 0.0) -> Callable[[], Any]:
    problem = mixopt.load_problem(*PAPER, *overrides)
    control = problem.guess + noise * np.random.default_rng(0).standard_normal(problem.guess.shape)
    return partial(problem.cost_and_gradient, control)


def cost_ratio(changed: tuple[str, ...], base: tuple[str, ...] = (), rounds: int = 7) -> float:
    seconds = side_by_side(our_gradient(*base, *changed), our_gradient(*base), rounds)
    return seconds[0] / seconds[1]


def peak_memory(*overrides: str, code: str = ONE_GRADIENT) -> float:
    """Megabytes that a fresh process holds at most, for one cost and gradient."""
    with psutil.Popen([sys.executable, "-c", code, *overrides]) as process:
        peak = 0
        while process.poll() is None:
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.01)
    return peak / 1e6


@cache
def jax_seconds() -> tuple[float, tuple[float, Any]]:
    """JAX at the fastest of several layouts, chosen on a tenth of the steps."""
    control = mixopt.load_problem(*PAPER).guess
    layouts = [(MARKERS, 1), (8192, thread_count()), (1024, thread_count())]
    best = min(layouts, key=lambda layout: timed(peers.jax_gradient(control[:100], MARKERS, *layout), 1)[0])
    seconds, result = timed(peers.jax_gradient(control, MARKERS, *best), 1)
    row(f"JAX, chunks of {best[0]} on {best[1]} threads", f"{seconds:.1f} s")
    return seconds, result


def torch_seconds() -> tuple[float, tuple[float, Any]]:
    """torch.compile, with the faster of two sizes of chunk."""
    control = mixopt.load_problem(*PAPER).guess
    times = {chunk: timed(peers.torch_gradient(control, MARKERS, chunk), 3) for chunk in (MARKERS, MARKERS // 4 + 1)}
    best = min(times, key=lambda chunk: times[chunk][0])
    row(f"torch.compile, chunks of {best}", f"{times[best][0]:.2f} s")
    return times[best]


def gradient() -> None:
    """Length and gradient, 100,000 markers × 1000 steps."""
    keep_freed_memory()  # PyTorch can otherwise spend half its time on page faults
    ours, (cost, slopes) = timed(our_gradient(), 7)
    rough = timed(our_gradient(noise=0.1), 7)[0]
    row("mixopt", f"{ours:.3f} s")
    row("mixopt, with 10 % noise on every step's control", f"{rough:.3f} s")
    for peer in (torch_seconds, jax_seconds):
        theirs, (length, expected) = peer()
        gaps = abs(cost / length + 1), np.abs(slopes + expected).max() / np.abs(expected).max()
        row("  mixopt is faster by, and with the noise", f"{theirs / ours:.1f} ×, {theirs / rough:.1f} ×")
        row("  relative gaps in length and gradient", f"{gaps[0]:.0e}, {gaps[1]:.0e}")
    row("one thread over two", f"{cost_ratio(('threads=1',), ('threads=2',)):.2f}")
    row("Doswell over cellular, per marker and step", f"{cost_ratio(('experiment=doswell_osc',)) / 5:.2f}")
    row("typed formulas over built-in modes", f"{cost_ratio(TYPED):.2f}")
    row("peak memory of the process", f"{peak_memory(*PAPER):.0f} MB")
    if platform.machine() == "x86_64":
        packed = sorted(arithmetic_by_block(gradient_assembly(mixopt.load_problem(*PAPER).flow))[0])
        row("packed multiplications in the adjoint and Newton loops", f"{packed[-1]}, {packed[-2]}")


def sampled_sines(folder: str, count: int) -> tuple[str, ...]:
    """Settings for so many modes on 128² cells, of which the first two are the cellular pair."""
    x = np.linspace(0, 1, 129)
    others = [(k, m) for k in range(1, 5) for m in range(1, 5) if (k, m) not in ((1, 1), (2, 2))]
    pairs = [(1, 1), (2, 2), *others][:count]
    np.save(f"{folder}/{count}.npy", [np.outer(np.sin(m * np.pi * x), np.sin(k * np.pi * x)) for k, m in pairs])
    return "basis=file", f"basis.path={folder}/{count}.npy"


def sampled() -> None:
    """Length and gradient with sampled modes, 100,000 markers × 1000 steps in 50 intervals."""
    cellular = mixopt.load_problem(*PAPER, "control.intervals=50")

    def gradient_with(count: int) -> Callable[[], Any]:
        with tempfile.TemporaryDirectory() as folder:
            problem = mixopt.load_problem(
                *PAPER, "control.intervals=50", "guess=constant", *sampled_sines(folder, count)
            )
        # The other modes are weak, so that every count stirs alike and takes the same steps.
        control = np.pad(cellular.guess, ((0, 0), (0, count - 2)), constant_values=1e-3)
        return partial(problem.cost_and_gradient, control)

    two, sixteen = gradient_with(2), gradient_with(16)
    for label, first, second in (
        ("two sampled modes over the cellular pair", two, partial(cellular.cost_and_gradient, cellular.guess)),
        ("sixteen sampled modes over two", sixteen, two),
    ):
        seconds = side_by_side(first, second)
        row(label, f"{seconds[0] / seconds[1]:.2f}")


def fourier_stirring(most: int) -> tuple[mixopt.Problem, Any]:
    """A problem with wavenumbers up to `most`. Those beyond 3 are weak, so that all such controls stir alike."""
    settings = "experiment=torus_enstrophy", "method=grid", "objective.cells=128"
    problem, few = mixopt.load_problem(*settings, f"basis.max_wavenumber={most}"), mixopt.load_problem(*settings)
    noise = np.random.default_rng(0).standard_normal(few.guess.shape) / few.flow.survey.strains
    control = np.full(problem.guess.shape, 1e-12)
    control[:, [problem.flow.basis.names.index(name) for name in few.flow.basis.names]] = 2.5 * noise
    return problem, control


def fourier() -> None:
    """A method=grid gradient on 128² cells of the torus, with 288 Fourier modes against 48."""
    pairs = fourier_stirring(8), fourier_stirring(3)
    seconds = side_by_side(*(partial(problem.cost_and_gradient, control) for problem, control in pairs))
    row("time", f"{seconds[0]:.3f} s against {seconds[1]:.3f} s, {seconds[0] / seconds[1]:.2f} ×")
    rates = [rate_bounds(problem.flow, control).sum() for problem, control in pairs]
    row("steps", f"{rates[0] / rates[1]:.2f} ×")
    code = (
        "import sys; from studies.benchmark import fourier_stirring; "
        "p, control = fourier_stirring(int(sys.argv[1])); p.cost_and_gradient(control)"
    )
    row("peak memory", f"{peak_memory('8', code=code):.0f} MB against {peak_memory('3', code=code):.0f} MB")

    def compilation(most: int) -> float:
        with tempfile.TemporaryDirectory() as cache:
            cold = {**os.environ, "MIXOPT_CACHE_DIR": cache, "NUMBA_CACHE_DIR": cache}
            run = partial(subprocess.run, [sys.executable, "-c", code, str(most)], env=cold, check=True)
            return timed(run, 1)[0] - timed(run, 1)[0]

    many, few = compilation(8), compilation(3)
    row("compilation", f"{many:.1f} s against {few:.1f} s, {many / few:.2f} ×")


def forward() -> None:
    """The same, forward only."""
    keep_freed_memory()  # eager PyTorch can otherwise spend half its time on page faults
    problem = mixopt.load_problem(*PAPER)
    length = partial(problem.cost, problem.guess)
    variants = {
        "torch.compile, two Newton steps": (True, True),
        "PyTorch, eager, the paper's five fixed-point iterations": (False, False),
    }
    for label, options in variants.items():
        peer = peers.torch_length(problem.guess, MARKERS, *options)
        theirs, ours = side_by_side(peer, length, 3)
        gap = abs(length() / peer() + 1)
        row(label, f"{theirs:.1f} s; mixopt {ours:.3f} s, {theirs / ours:.1f} × faster; gap {gap:.0e}")


def volumes() -> None:
    """Finite-volume mix-norm of the cellular_osc guess, on the coarsest grid that stays within 0.5 %."""
    problem = mixopt.load_problem(*PAPER)
    control = problem.setup.timeline.control(problem.guess)
    truth = particle_mixnorm(problem.flow, problem.setup.scalar, control, control.edges[[0, -1]], 1200).best[-1]

    def ours(cells: int) -> Callable[[], float]:
        solver = FiniteVolumes(problem.setup, "upwind", cells)
        return lambda: solver.solve(control, control.edges[-1:]).mixnorm[-1]

    def coarsest(label: str, make: Callable[[int], Callable[[], float]]) -> float:
        """Two grids in a row must pass, since one can by chance."""
        passed = []
        for cells in (64, 96, 128, 160, 192, 256, 320, 384, 512, 640, 768):
            with using_threads(None):
                seconds, value = timed(make(cells), 3 if cells <= 256 else 1)
            passed = [*passed, (seconds, cells, value)] if abs(value / truth - 1) <= 0.005 else []
            if len(passed) == 2:
                row(label, f"{passed[0][0]:.2f} s on {passed[0][1]}² cells, off by {passed[0][2] / truth - 1:+.2%}")
                return passed[0][0]
        row(label, "not within 0.5 % on 640² cells")
        return np.inf

    mine = coarsest("mixopt", ours)
    variants = {
        "two passes": {"n_iters": 2},
        "third order": {"n_iters": 2, "third_order_terms": True, "infinite_gauge": True, "nonoscillatory": True},
    }
    theirs = min(
        coarsest(f"PyMPDATA, {name}", partial(peers.mpdata_mixnorm, problem.guess, threads=thread_count(), **options))
        for name, options in variants.items()
    )
    row("mixopt is faster by", f"{theirs / mine:.1f} ×")


def commands() -> None:
    """Whole commands, and their time in gradients of the JAX peer."""
    unit = jax_seconds()[0]
    with tempfile.TemporaryDirectory() as work:

        def run(*arguments: str) -> float:
            cold = {**os.environ, "MIXOPT_CACHE_DIR": f"{work}/cache", "NUMBA_CACHE_DIR": f"{work}/cache"}
            command = [sys.executable, "-m", "mixopt", *arguments]
            return timed(lambda: subprocess.run(command, cwd=work, env=cold, check=True, capture_output=True), 1)[0]

        brief = "optimize", "budget.radius=0.1", "solver.max_iterations=1", "starts=1"
        times = {"compilation in the first optimize": run(*brief) - run(*brief)}
        brief_evaluation = "evaluate", "evaluate.cells=16", "evaluate.particles=16", "evaluate.pixels=16"
        times["compilation in the first evaluate"] = run(*brief_evaluation) - run(*brief_evaluation)
        for arguments in (("--help",), ("optimize", "experiment=cellular_const"), ("evaluate",), ("plot",)):
            times["mixopt " + " ".join(arguments)] = run(*arguments)
    for label, seconds in times.items():
        row(label, f"{seconds:.1f} s, {seconds / unit:.2f} gradients")


def threads() -> None:
    """The default cellular_const. Two one-thread runs side by side show what the machine allows."""

    def run(*counts: int) -> tuple[float, float]:
        """The seconds of the whole command, and of the search with its compiled kernels' loading."""
        with tempfile.TemporaryDirectory() as work:
            command = [
                sys.executable,
                "-m",
                "mixopt",
                "optimize",
                "experiment=cellular_const",
                "markers.verify_limit=0",
            ]
            quiet: dict[str, Any] = {"cwd": work, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            began = time.perf_counter()
            processes = [
                subprocess.Popen([*command, f"threads={count}", f"hydra.run.dir={number}"], **quiet)
                for number, count in enumerate(counts)
            ]
            codes = [process.wait() for process in processes]
            if any(codes):
                raise RuntimeError("The optimization failed.")
            return time.perf_counter() - began, mixopt.open_run(f"{work}/0").summary["seconds"]

    run(2)  # fills the kernel cache
    one, two, pair = np.median([(run(1), run(2), run(1, 1)) for _ in range(3)], axis=0)
    for label, alone, shared in zip(("the command", "its search"), one, two, strict=True):
        row(f"one thread over two, for {label}", f"{alone:.1f} s against {shared:.1f} s, {alone / shared:.2f} ×")
    row("two runs in turn over two side by side", f"{2 * one[0] / pair[0]:.2f} ×")


def scaling() -> None:
    """Time and peak memory at ten times the size."""
    grid = "method=grid", "time.horizon=0.2", "objective.cells=160"
    for label, base, larger in (
        ("markers", PAPER, "markers.count=1e6"),
        ("steps", PAPER, "time.steps=10000"),
        ("cells (and so 3.2 × the steps)", grid, "objective.cells=506"),
    ):
        memory = f"{peak_memory(*base):.0f} to {peak_memory(*base, larger):.0f} MB"
        row(label, f"time × {cost_ratio((larger,), base):.1f}, memory {memory}")
    began = time.perf_counter()
    memory = peak_memory("experiment=cellular_osc", "method=eulerian")
    row("Eulerian gradient, 500² × 1000 steps", f"{memory:.0f} MB, {time.perf_counter() - began:.0f} s")


def main() -> None:
    every = race, gradient, sampled, fourier, forward, volumes, commands, threads, scaling
    parts = {part.__name__: part for part in every}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)} (default: all)")
    chosen = parser.parse_args().parts or list(parts)
    if unknown := set(chosen) - set(parts):
        parser.error(f"no such part: {', '.join(unknown)}")
    import llvmlite.binding as llvm

    width = "AVX-512" if llvm.get_host_cpu_features().get("avx512f") else "no AVX-512"
    print(f"{llvm.get_host_cpu_name()}, {width}, {thread_count()} threads")
    for name in chosen:
        print(parts[name].__doc__)
        parts[name]()


if __name__ == "__main__":
    main()
