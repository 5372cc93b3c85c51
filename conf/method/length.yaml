# @package _global_
# The logarithm of the resolved length, on adaptive markers.
defaults:
  - override /objective: length
  - override /solver: lbfgs

markers:
  limit: 7000000
