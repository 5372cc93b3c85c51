# @package _global_
# Two sine shears on the torus, in turn for half a unit of time each.
defaults:
  - override /domain: torus
  - override /basis: formula
  - override /scalar: formula
  - override /guess: blinking

basis:
  modes: [cos(2*pi*y)/(2*pi), -cos(2*pi*x)/(2*pi)]
  names: [horizontal, vertical]
scalar: {formula: sin(2*pi*x)}
guess: {values: [1, 1], phases: 4}
time: {horizon: 2, steps: 1000}
control:
  intervals: ${oc.select:greedy_intervals,40}
