# @package _global_
# Length, together with the Ḣ⁻¹ energy of the interface's line measure.
defaults:
  - override /objective: line_energy
  - override /solver: lbfgs
