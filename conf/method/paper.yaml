# @package _global_
# Li and Zuazua's Algorithm 4.1: the polyline of fixed markers, with a control value per step.
defaults:
  - override /objective: paper
  - override /solver: cg

paper_radius: 10
