# @package _global_
# Li and Zuazua's baseline: the final mix-norm by centred finite volumes.
defaults:
  - override /objective: eulerian
  - override /solver: cg

paper_radius: 10
