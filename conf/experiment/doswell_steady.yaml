# @package _global_
# The steady Doswell vortex, for simulate.
defaults:
  - override /domain: disc
  - override /basis: doswell
  - override /guess: constant

basis: {count: 1}
time: {horizon: 10, steps: 10000}
units: {time: 1, amplitude: 1}
