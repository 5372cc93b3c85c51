"""The constants of the search that decide its results.

All were set by trial, and the trials were not recorded. docs/results.md tests the outcome with seeds that were not
used for that, and scripts/check-baselines tests it on other problems.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class BreadthTuning:
    """How many starts and iterations a search gets. Set by trial.

    `usual_work` is compared with a model's `work`, whose terms were timed on one machine. They are fixed numbers, so
    the machine that runs a search does not change its breadth.
    """

    usual_work: float = 2.9e6  # a quick model gets starts in inverse proportion to its cost
    usual_copies: int = 3  # likewise for a costly model with more scenarios
    breadths: tuple[float, float] = 1 / 3, 1.8  # the least and the most
    brief_levels: int = 3
    brief_starts: float = 1 / 4  # of a full search's
    brief_iterations: float = 1 / 2  # likewise
    brief_patterns: float = 1 / 16  # likewise, the width of a beam of patterns
    refit_iterations: float = 1 / 8  # likewise


@dataclass(frozen=True)
class ScheduleTuning:
    """What each stage does. Set by trial; docs/method.md has the table."""

    narrow_proposals: int = 6
    wide_proposals: int = 20
    wide_children: int = 3
    wide_window: float = 0.4  # of the horizon
    window_strain: float = 14.0  # the window has at least so much
    stage_strain: float = 3.0  # a stage that would add less is passed over
    coarsest_until: float = 0.55  # of the horizon
    # The levels of the rounds that take the place of continuation where there is none.
    round_levels: tuple[int, ...] = 0, 0, 0, 1, 1, 1
    # For each finishing stage: its level, counted from the finest, and its shares of the iterations and of the width.
    finish: tuple[tuple[int, float, float], ...] = (3, 2.2, 1.0), (2, 1.1, 0.4), (1, 0.8, 0.2), (0, 0.5, 0.08)
    finish_narrowing: float = 0.13  # the power of `work` by which each of them narrows further
    finest_patterns: int = 4  # that the finest model ranks
    global_share: float = 1 / 4  # the global solver's iterations, over all the earlier stages'
    rounding_windows: tuple[float, ...] = 0.84, 0.68, 0.52, 0.36, 0.2
    rounding_share: float = 1 / 4  # each rounding stage's iterations, over the last stage's before them


@dataclass(frozen=True)
class BeamTuning:
    """What is proposed, and what joins the beam or stays in it. Set by trial."""

    single_modes: int = 8  # that are tried as steady protocols
    most_knots: int = 4  # of a random curve
    perturbation: tuple[float, float] = 0.1, 1.0  # the least and the most, relative to the protocol
    distinct: float = 0.2  # the least distance between two members, over the budget's radius
    close_cost: float = 0.7  # a simple protocol that is no further behind is close
    # The most simple protocols that join the beam, and how far behind they may be. A descent can gain a factor of 3.
    newcomers: tuple[int, float] = 2, close_cost
    quick_newcomers: tuple[int, float] = 4, 1.6
    back_off: float = 0.7  # the factor on a control that the model cannot follow
    most_back_offs: int = 30


@dataclass(frozen=True)
class GoalTuning:
    """When the search for the least share of a resource stops. Set by trial. The tolerances are relative."""

    most_brief_searches: int = 4
    most_refits: int = 9
    brief_tolerance: float = 0.15  # of the progress
    brief_aim: float = 0.95  # their progress where the full search is made
    tolerance: float = 1e-3  # of the progress
    share_tolerance: float = 2e-3
    powers: tuple[float, float] = 0.4, 3.0  # the least and the most with which progress is taken to grow
    least_factor: float = 0.03  # from one share to the next


BREADTH = BreadthTuning()
SCHEDULE = ScheduleTuning()
BEAM = BeamTuning()
GOAL = GoalTuning()
