"""What a run and its evaluation store."""

from mixopt.records.evaluation import (
    Baselines,
    Diffusion,
    EvaluationRecord,
    GridLadder,
    LongRun,
    Mixedness,
    ParticleLadder,
    Pictures,
    Spread,
)
from mixopt.records.run import SNAPSHOTS, Effort, GoalResult, History, Inputs, Journal, Lengths, RunRecord, StartResult
