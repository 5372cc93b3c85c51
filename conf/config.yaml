# The defaults of every key are in mixopt/config/schema.py, and resolve.py works out nulls.
# Later entries overrule earlier ones.
defaults:
  - mixopt_defaults
  - mixopt_folders
  - domain: square
  - basis: cellular
  - scalar: layer
  - guess: constant
  - objective: auto
  - solver: lbfgs
  - evaluate: default
  - _self_
  - method: auto
  - experiment: custom
  - cluster: null
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

hydra:
  # run.h5 holds the config, and Hydra must write nothing into a folder that mixopt may yet refuse.
  output_subdir: null
  job:
    name: mixopt
  callbacks:
    sweep_folder:
      _target_: mixopt.cli.sweeps.SweepFolder
