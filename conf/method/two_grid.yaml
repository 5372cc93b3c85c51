# @package _global_
# The mix-norm from a fine grid, and its gradient from the interface.
defaults:
  - override /objective: two_grid
  - override /solver: lbfgs
