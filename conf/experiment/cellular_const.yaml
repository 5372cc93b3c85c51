# @package _global_
# Two cellular modes, from the guess (1, 1).
defaults:
  - override /domain: square
  - override /basis: cellular
  - override /guess: constant

basis: {count: 2}
time: {horizon: 1, steps: 1000}
units: {time: 1, amplitude: 1}
# The norm of the control that the paper found. Its own two methods get its ball of radius 10.
budget:
  radius: ${oc.select:paper_radius,1.6}
