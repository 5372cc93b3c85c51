# @package _global_
# Length, together with the Ḣ⁻¹ energy of the interface's line measure.
defaults:
  - override /objective: line_energy
  - override /solver: lbfgs

# The energy has many shallow minima, so the time goes into many starts with few markers.
markers: {limit: 100000}
solver: {default_starts: 48, max_iterations: 250}
