"""The schema, its defaults and checks, and the composition of a config by Hydra."""

from mixopt.config.schema import (
    GREEDY_UPDATES,
    MAX_MODES,
    BasisConfig,
    BudgetConfig,
    Config,
    DomainConfig,
    GoalConfig,
    GuessConfig,
    LayoutConfig,
    ObjectiveConfig,
    ScalarConfig,
    UnitsConfig,
)
from mixopt.config.validate import from_tree, sample_times, schema_keys, to_tree
