# @package _global_
# The logarithm of the mix-norm, on a coarse, damped grid and then a finer one.
defaults:
  - override /objective: grid
  - override /solver: lbfgs
