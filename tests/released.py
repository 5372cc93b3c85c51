"""The interface of release 0.1.0, frozen. Later releases may add to it, and must keep all of it."""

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
