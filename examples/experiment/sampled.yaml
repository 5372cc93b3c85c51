# @package _global_
# Two counter-rotating rollers, sampled on a grid as a CFD code would write them.
# The path is found beside this config folder.
defaults:
  - override /basis: file
  - override /guess: blinking

basis: {path: data/rollers.csv}
time: {horizon: 1, steps: 500}
budget: {kind: energy, radius: 4}
