# @package _global_
# Four cellular modes, from the guess (1, 1, 0, 0).
defaults:
  - override /domain: square
  - override /basis: cellular
  - override /guess: constant

basis: {count: 4}
time: {horizon: 1, steps: 1000}
units: {time: 1, amplitude: 1}
# The norm of the control that the paper found. Its own two methods get its ball of radius 10.
budget:
  radius: ${oc.select:paper_radius,1.5}
guess:
  values: [1, 1, 0, 0]
markers:
  count: 500000
