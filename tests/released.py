"""The interface of releases 5297562 and 3e2e079, frozen. Later ones may add to it, and must keep all of it."""

# Each key, with its default and another value that it accepts.
KEYS = {
    "domain.kind": ("square", "disc"),
    "domain.x": ([0, 1], [1, 3]),
    "domain.y": ([0, 1], [-1, 1]),
    "domain.center": ([0.5, 0.5], [0, 1]),
    "domain.radius": (0.5, 2),
    "basis.kind": ("cellular", "doswell"),
    "basis.count": (2, 1),
    "basis.wavenumbers": (None, [[1, 1], [2, 2]]),
    "basis.modes": (None, ["sin(pi*x)*sin(pi*y)", "sin(2*pi*x)*sin(2*pi*y)"]),
    "basis.path": (None, "modes.npy"),
    "basis.satellites": (4, 3),
    "basis.satellite_radius": (None, 0.3),
    "basis.core_radius": (None, 0.25),
    "basis.angle": (0, 0.5),
    "scalar.kind": ("layer", "blob"),
    "scalar.width": (None, 0.02),
    "scalar.center": (None, [0.4, 0.6]),
    "scalar.radius": (None, 0.2),
    "scalar.formula": (None, "tanh(20*(x-0.5))"),
    "scalar.path": (None, "scalar.npy"),
    "scalar.level": (None, 0.1),
    "guess.kind": ("constant", "blinking"),
    "guess.values": (None, [0.5, -0.25]),
    "guess.period": (None, 0.5),
    "guess.phases": (8, 4),
    "guess.formulas": (None, ["cos(t)", "t/T"]),
    "guess.path": (None, "guess.csv"),
    "guess.interpolation": ("hold", "linear"),
    "guess.sampling": ("start", "middle"),
    "objective.kind": ("interface", "paper"),
    "objective.length_weight": (0.8, 0.5),
    "objective.length_onset": (400, 100),
    "objective.mixnorm_weight": (1, 2),
    "objective.earlier_weight": (0.15, 0.3),
    "objective.earlier_times": ([0.6, 0.7, 0.8, 0.9], [0.5]),
    "objective.end_first": (None, True),
    "objective.cells": ([128], [16, 32]),
    "objective.measure": ("polyline", "tangent"),
    "objective.epsilon": (1e-8, 1e-6),
    "objective.penalty": ([1e-5], [0.001, 0.002]),
    "objective.penalty_kind": ("l2", "gram"),
    "solver.kind": ("lbfgs", "cmaes"),
    "solver.max_iterations": (125, 5),
    "solver.tolerance": (1e-6, 0.001),
    "solver.continuation": ([0.4, 0.56, 0.7, 0.86], [0.5]),
    "solver.race": (None, True),
    "solver.spread": (0.1, 0.2),
    "solver.knots": (25, 3),
    "solver.population": (None, 4),
    "evaluate.scheme": ("upwind", "centred"),
    "evaluate.cells": (None, 24),
    "evaluate.particles": (None, 32),
    "evaluate.pixels": (512, 16),
    "evaluate.frames": (41, 2),
    "evaluate.baselines": (True, False),
    "evaluate.robustness": (0, 2),
    "evaluate.ftle": (False, True),
    "evaluate.poincare": (0, 3),
    "evaluate.after_run": (False, True),
    "time.horizon": (1, 0.2),
    "time.steps": (1000, 12),
    "markers.count": (100_000, 300),
    "markers.limit": (1_000_000, 50_000),
    "markers.spacing": (0.02, 0.03),
    # Released with the default 10⁷, which is now the most that null affords.
    "markers.verify_limit": (None, 100_000),
    "control.intervals": (None, 4),
    "budget.kind": ("l2", "energy"),
    "budget.radius": (None, 0.4),
    "budget.amplitude": (None, [0.3, 0.2]),
    "budget.slew": (None, [5, 6]),
    "fit.window": (None, [0.05, 0.2]),
    "fit.samples": (51, 9),
    "units.time": (None, 2),
    "units.amplitude": (None, 0.5),
    "diffusivity": (0, 0.01),
    "starts": (None, 2),
    "seed": (0, 7),
    "threads": (None, 1),
}

# The words that a key accepts, besides the two above.
OTHER_WORDS = {"budget.kind": "enstrophy", "objective.penalty_kind": "energy"}

CHOICES = {
    "domain": ["square", "rectangle", "disc"],
    "basis": ["cellular", "doswell", "sine", "formula", "file"],
    "scalar": ["layer", "blob", "formula", "file"],
    "guess": ["constant", "oscillatory", "blinking", "random", "formula", "file"],
    "objective": ["interface", "grid", "length", "paper", "eulerian"],
    "solver": ["lbfgs", "cg", "cmaes"],
}

# Each method's solver, and whether its gradient is exact.
METHODS = {
    "interface": ("lbfgs", False),
    "grid": ("lbfgs", True),
    "length": ("lbfgs", False),
    "paper": ("cg", True),
    "eulerian": ("cg", True),
}

EXPERIMENT_KEYS = "domain.kind basis.kind basis.count guess.kind time.horizon time.steps budget.radius"
EXPERIMENTS = {
    "cellular_const": ("square", "cellular", 2, "constant", 1, 1000, 1.6),
    "cellular_osc": ("square", "cellular", 2, "oscillatory", 1, 1000, 1.5),
    "cellular_n4": ("square", "cellular", 4, "constant", 1, 1000, 1.5),
    "doswell_const": ("disc", "doswell", 2, "constant", 5, 5000, 10),
    "doswell_osc": ("disc", "doswell", 2, "oscillatory", 5, 5000, 7),
    "cellular_steady": ("square", "cellular", 1, "constant", 5, 5000, None),
    "doswell_steady": ("disc", "doswell", 1, "constant", 10, 10000, None),
}

# Each command's flags. Those of optimize, simulate and check are Hydra's.
FLAGS = {
    "optimize": "-m --multirun --config-dir --cfg --hydra-help",
    "simulate": "-m --multirun --config-dir --cfg --hydra-help",
    "check": "-m --multirun --config-dir --cfg --hydra-help",
    "evaluate": "-h --help",
    "plot": "-h --help -f --format --grid --animate",
    "compare": "-h --help -o --output --table -f --format",
    "resume": "-h --help --threads",
    "export": "-h --help -f --format -o --output",
}

# The keys of summary.json, by the kind of run that has them.
SUMMARY = {
    "optimized": """
        command experiment method status stop_reason iterations iterations_of_all_starts seconds threads warnings
        cost best_start starts start_cost_min start_cost_median start_cost_max budget_kind budget_radius
        control_norm energy_norm enstrophy_norm peak_speed peak_amplitude
        length length_rate length_resolved length_law length_exponent log_length_bound
        mixnorm_initial mixnorm_final mixnorm_rate mixnorm_error mixnorm_source mixnorm_law mixnorm_exponent
        fv_mixnorm_final fv_mixnorm_rate fv_mixnorm_error mass_drift l2_drift
        particle_mixnorm_final particle_mixnorm_rate particle_mixnorm_error
        baseline_guess_final baseline_steady_final baseline_blinking_final baseline_random_final
        baseline_guess_rate baseline_steady_rate baseline_blinking_rate baseline_random_rate
        noise_1pct_min noise_1pct_median noise_1pct_max noise_1pct_std
        noise_5pct_min noise_5pct_median noise_5pct_max noise_5pct_std
    """,
    "paper": "polyline_length",
    "unresolved": "length_unresolved_from length_note",
    "diffusive": "peclet variance_final variance_rate variation_final mixing_time",
}

# What `run[name]` gives, likewise. Arrays come with their number of dimensions.
ARRAYS = {
    "optimized": {
        1: """
            interval_start history_cost history_gradient_norm history_control_norm history_start history_stage
            time length tangent_length length_resolved snapshot_time snapshot_size x y frame_time
            mixnorm fv_mixnorm particle_mixnorm mass_drift l2_drift
        """,
        2: "control wall interface baseline_mixnorm ftle",
        3: "scalar grid_scalar frames poincare",
    },
    "paper": {1: "polyline_length"},
    "diffusive": {1: "variance variation"},
    "sampled": {
        1: "basis_x basis_y scalar_x scalar_y guess_time",
        2: "guess_samples",
        3: "basis_samples scalar_samples",
    },
}
JOURNAL = {1: "journal_fingerprint journal_cost journal_outcome", 3: "journal_gradient"}
ATTRIBUTES = {
    "optimized": {
        str: "command status stop_reason best_start length_note mixnorm_source baseline_resolution",
        int: "iterations threads cells particles",
        float: """
            seconds cost budget_radius log_length_bound
            mixnorm_error fv_mixnorm_error particle_mixnorm_error time_step_error noise_floor
        """,
        dict: "config versions effort robustness",
        list: "starts warnings baseline_names baseline_labels baseline_errors scalar_range",
    },
    "diffusive": {float: "peclet mixing_time"},
}

START = "name cost iterations stage stop_reason"
EFFORT = "energy_norm enstrophy_norm peak_speed peak_amplitude"
COMPARISON = """
    run status iterations seconds control_norm energy_norm length length_resolved length_rate
    mixnorm_final mixnorm_rate mixnorm_error unequal_effort
"""
FIGURES = "overview interface scalar length mixnorm control history ftle poincare"
TABLES = "summary.csv control.csv length.csv interface.csv history.csv mixnorm.csv"
PARAVIEW = "scalar.pvd interface.pvd ftle.vti"

# What release 3e2e079 added.

FIRST_KEYS = list(KEYS)
# The defaults are those that a run of `method=interface` stores.
KEYS |= {
    "domain.points": (None, [[0, 0], [1, 0], [1, 1], [0, 1]]),
    "domain.path": (None, "outline.csv"),
    "domain.holes": (None, {"rod": {"center": [0.5, 0.7], "radius": 0.125}}),
    "basis.max_wavenumber": (3, 1),
    "basis.field": (None, ["fields"]),
    "basis.drives": (None, {"rod": [{"wall": "rod", "spin": "1"}]}),
    "basis.taper": (None, 0.1),
    "basis.cells": (None, 32),
    "basis.smoothing": (None, 1e-9),
    "basis.names": (None, ["wide", "narrow"]),
    "basis.units": (None, ["V"]),
    "basis.columns": (None, ["x", "y", "u", "v"]),
    "basis.axes": (None, ["x", "y"]),
    "basis.order": (None, "xy"),
    "basis.centres": (None, False),
    "basis.flip": (False, True),
    "basis.scale": (None, 1),
    "scalar.field": (None, "fields"),
    "scalar.columns": (None, ["x", "y", "c", "-"]),
    "scalar.axes": (None, ["x", "y"]),
    "scalar.order": (None, "xy"),
    "scalar.centres": (None, True),
    "scalar.flip": (False, True),
    "scalar.scale": (None, 1),
    "guess.columns": (None, ["t", "u2", "u1"]),
    "solver.work": (1, 0.5),
    "solver.mode_stages": (None, [1, 2]),
    "solver.default_starts": (8, 2),
    "solver.scale_guess": (True, False),
    "solver.safeguards": (True, False),
    "control.repeats": (1, 2),
    "control.shape": ("steps", "switching"),
    "control.exclusive": (False, True),
    "budget.per": ("horizon", "instant"),
    "budget.lower": (None, [-1, 0]),
    "budget.upper": (None, [1, 0.5]),
    "goal.minimize": (None, "time"),
    "goal.mixed": (0.95, 0.1),
    "robust.gain": (0, 0.05),
    "robust.jitter": (0, 0.005),
    "norm.order": (1, 0.5),
    "units.length_name": (None, "mm"),
    "units.time_name": (None, "s"),
}
FURTHER_WORDS = {"budget.kind": "dissipation", "control.shape": "smooth", "goal.minimize": "budget"}

CHOICES["domain"] += ["polygon", "torus", "channel"]
CHOICES["basis"] += ["fourier", "stokes", "velocity"]
CHOICES["objective"] += ["auto", "line_energy", "two_grid"]
CHOICES["solver"] += ["greedy"]

METHODS |= {
    "auto": ("lbfgs", False),
    "line_energy": ("lbfgs", False),
    "two_grid": ("lbfgs", False),
    "greedy": ("greedy", True),
}

# All that each method sets differently from the defaults in KEYS. The default method is `auto`.
_ONE_DESCENT = {
    "solver": {"kind": "cg", "max_iterations": 100, "continuation": [], "default_starts": 1}
    | {"scale_guess": False, "safeguards": False}
}
METHOD_SETTINGS = {
    "auto": {
        "objective": {"kind": "auto", "cells": None},
        "solver": {"max_iterations": 200, "continuation": [0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9], "default_starts": 12},
    },
    "interface": {},
    "grid": {"objective": {"kind": "grid", "cells": [48, 64, 128]}},
    "length": {
        "objective": {"kind": "length", "length_weight": 1, "length_onset": 0, "mixnorm_weight": 0},
        "markers": {"limit": 7_000_000},
    },
    "line_energy": {
        "objective": {
            "kind": "line_energy",
            "length_weight": 0.2,
            "length_onset": 0,
            "earlier_weight": 0,
            "cells": [64],
        },
        "solver": {"max_iterations": 250, "default_starts": 48},
        "markers": {"limit": 100_000},
    },
    "two_grid": {"objective": {"kind": "two_grid", "cells": [256]}},
    "greedy": {"objective": {"kind": "grid", "earlier_weight": 0}, "solver": {"kind": "greedy"}},
    "paper": {"objective": {"kind": "paper"}} | _ONE_DESCENT,
    "eulerian": {"objective": {"kind": "eulerian", "cells": [500], "penalty_kind": "energy"}} | _ONE_DESCENT,
}

EXPERIMENTS |= {
    "ghost_rods": ("rectangle", "formula", 2, "formula", 8, 1600, None),
    "journal_bearing": ("disc", "stokes", 2, "formula", 8, 960, None),
    "lid_cavity": ("rectangle", "stokes", 2, "blinking", 40, 1000, None),
    "sine_flow": ("torus", "formula", 2, "blinking", 2, 1000, None),
    "torus_energy": ("torus", "fourier", 2, "random", 1, 1000, 1),
    "torus_enstrophy": ("torus", "fourier", 2, "random", 1, 1000, 12),
}
# Where the number of modes is not `basis.count`.
MODES = {"torus_energy": 48, "torus_enstrophy": 48}

# All else that each experiment sets.
_PAPER = {"units": {"time": 1, "amplitude": 1}}
_WAVE = {"scalar": {"kind": "formula", "formula": "sin(2*pi*x)"}}
_ROD = "(y*cosh(K)*sinh(K*y) - sinh(K)*cosh(K*y)) / (cosh(K)*sinh(K) + K) * sin(K*x)"
EXPERIMENT_SETTINGS = {
    "cellular_const": _PAPER,
    "cellular_osc": _PAPER,
    "cellular_n4": _PAPER | {"guess": {"values": [1, 1, 0, 0]}, "markers": {"count": 500_000}},
    "doswell_const": _PAPER,
    "doswell_osc": _PAPER,
    "cellular_steady": _PAPER,
    "doswell_steady": _PAPER,
    "ghost_rods": {
        "domain": {"x": [0, 6], "y": [-1, 1]},
        "basis": {"modes": [_ROD.replace("K", k) for k in ("pi/6", "pi/3")], "names": ["one cell", "two cells"]},
        "guess": {"formulas": ["-9.4804045 * sign(sin(2*pi*t))", "7.9758471"], "sampling": "middle"},
        "control": {"intervals": 80},
        "markers": {"verify_limit": 1_000_000},  # raised since the release, which left its length unresolved
    },
    "journal_bearing": {
        "domain": {"center": [0, 0], "holes": {"rod": {"center": [0.15, 0], "radius": 1 / 6}}},
        "basis": {"drives": {"vessel": [{"wall": "outer", "spin": "1"}], "rod": [{"wall": "rod", "spin": "1"}]}},
        "guess": {"formulas": ["pi * (mod(t, 2) < 1)", "-3 * pi * (mod(t, 2) >= 1)"], "sampling": "middle"},
        "control": {"intervals": 48},
        "budget": {"kind": "dissipation"},
    },
    "lid_cavity": {
        "domain": {"x": [0, 2e-3], "y": [0, 1e-3]},
        "basis": {
            "drives": {wall: [{"wall": wall, "velocity": ["1e-3", "0"]}] for wall in ("top", "bottom")},
            "taper": 1e-4,
            "units": ["mm/s"],
        },
        "scalar": {"kind": "formula", "formula": "(1 + tanh((y - 5e-4)/2e-5)) / 2"},
        "guess": {"values": [1, 1]},
        "control": {"shape": "switching", "exclusive": True},
        "budget": {"kind": "none", "amplitude": [1]},
        "goal": {"minimize": "time"},
        "units": {"length_name": "m", "time_name": "s"},
        "diffusivity": 1e-9,
    },
    "sine_flow": {
        **_WAVE,
        "basis": {"modes": ["cos(2*pi*y)/(2*pi)", "-cos(2*pi*x)/(2*pi)"], "names": ["horizontal", "vertical"]},
        "guess": {"values": [1, 1], "phases": 4},
        "control": {"intervals": 40},
    },
    "torus_energy": _WAVE | {"control": {"intervals": 20}, "budget": {"kind": "energy", "per": "instant"}},
    "torus_enstrophy": _WAVE | {"control": {"intervals": 20}, "budget": {"kind": "enstrophy", "per": "instant"}},
}

FLAGS["optimize"] += " -sc"
FLAGS["simulate"] += " -sc"
FLAGS["check"] += " -sc --plot"
FLAGS["plot"] += " -w --width -s --style"
FLAGS["compare"] += " -w --width -s --style"

# As docs/python.md gives them. The other attributes of a Problem or a Run, and their constructors, are internal.
SIGNATURES = {
    "load_problem": lambda *overrides, config_dir=None: ...,
    "optimize": lambda *overrides, folder=None, config_dir=None, objective=None: ...,
    "simulate": lambda *overrides, folder=None, config_dir=None, control=None: ...,
    "open_run": lambda folder=None: ...,
    "evaluate": lambda run=None, *overrides: ...,
    "resume": lambda run, *, threads=None: ...,
    "plot": lambda run=None, *, formats=("png",), grid=False, animate=False, width=None, style=(): ...,
    "export": lambda run=None, *, formats=("csv", "vtk"), folder=None: ...,
    "compare": lambda *runs, folder=None, formats=("png",), width=None, style=(): ...,
    "Problem.cost": lambda self, control: ...,
    "Problem.cost_and_gradient": lambda self, control: ...,
    "Problem.advect": lambda self, points, control: ...,
}


def _each(prefixes, suffixes):
    return "".join(f" {prefix}_{suffix}" for prefix in prefixes.split() for suffix in suffixes.split())


_BASELINES = "baseline_guess baseline_steady baseline_blinking baseline_random baseline_greedy"
_ERRORS = "gain jitter noise_1pct noise_5pct"
SUMMARY["optimized"] += """
    horizon dissipation_norm basis_misfit cost_on_finer_grid length_error length_rate_error
    mixnorm_order mixnorm_ratio mixnorm_rate_error mixnorm_at_most
    mixed_level mixed_final time_to_mixed time_to_mixed_error time_to_mixed_note
"""
SUMMARY["optimized"] += _each(_BASELINES, "final rate ratio error mixed_final")
SUMMARY["optimized"] += _each(_BASELINES, "time_to_mixed time_to_mixed_error time_to_mixed_note")
SUMMARY["optimized"] += _each(_ERRORS, "size draws median worst ratio_median ratio_worst")
SUMMARY["diffusive"] += " variance_error variance_rate_error mixing_time_error"
SUMMARY["goal"] = (
    _each("goal", "minimize mixed met least reached note confirmed")
    + _each(_BASELINES, "variance")
    + _each(_ERRORS, "variance_median variance_worst time_median time_worst")
)
SUMMARY["repeated"] = _each("mixnorm variance length", "per_period per_period_error") + _each(
    "fv_mixnorm variance mixing_time", "observed_order"
)

ARRAYS["optimized"][1] += " length_errors mixnorm_errors"
ARRAYS["diffusive"][1] += " variance_errors"
ARRAYS["repeated"] = {1: _each("convergence", "cells spacing mixnorm variance mixing_time")}
ARRAYS["stokes"] = {1: "fitted_misfit", 2: "holes outline_points", 3: "fitted_coefficients"}
ATTRIBUTES["optimized"][list] += " mode_names mode_descriptions"
ATTRIBUTES["stokes"] = {list: "hole_names readings"}
