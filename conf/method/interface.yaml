# @package _global_
# Resolved length, plus the mix-norm computed from the interface alone.
defaults:
  - override /objective: interface
  - override /solver: lbfgs
