# @package _global_
# The final mix-norm, by a wide search on quick models that suit the problem.
defaults:
  - override /objective: auto
  - override /solver: lbfgs
