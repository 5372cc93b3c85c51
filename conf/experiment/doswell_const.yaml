# @package _global_
# One vortex and five on the disc, from the guess (1, 1).
defaults:
  - override /domain: disc
  - override /basis: doswell
  - override /guess: constant

basis: {count: 2}
time: {horizon: 5, steps: 5000}
units: {time: 1, amplitude: 1}
# The norm of the control that the paper found. Its own two methods get its ball of radius 10.
budget:
  radius: ${oc.select:paper_radius,10}
