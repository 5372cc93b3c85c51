# @package _global_
# Sweeps as a Slurm job array. Change any of these with hydra.launcher.KEY=VALUE.
defaults:
  - override /hydra/launcher: submitit_slurm

hydra:
  launcher:
    cpus_per_task: 2
    timeout_min: 60
    # A job that meets its time limit is requeued so many times, and resumes from its checkpoint.
    max_num_timeout: 20
