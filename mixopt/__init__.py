"""Design stirring protocols for 2-D incompressible flows, and measure how well they mix.

The names in `__all__` are the public interface. They load on first use, so importing is instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mixopt.base import InputError, RunError

if TYPE_CHECKING:
    from mixopt.reports.run import Run, open_run
    from mixopt.workflows.api import compare, evaluate, export, load_problem, optimize, plot, resume, simulate
    from mixopt.workflows.problem import Problem

__all__ = [
    "InputError",
    "Problem",
    "Run",
    "RunError",
    "compare",
    "evaluate",
    "export",
    "load_problem",
    "open_run",
    "optimize",
    "plot",
    "resume",
    "simulate",
]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("mixopt")
    if name not in __all__:
        raise AttributeError(f"module 'mixopt' has no attribute {name!r}")
    return getattr(import_module("mixopt.workflows.problem" if name == "Problem" else "mixopt.workflows.api"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
