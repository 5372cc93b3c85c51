# @package _global_
# One steady cell, for simulate.
defaults:
  - override /domain: square
  - override /basis: cellular
  - override /guess: constant

basis: {count: 1}
time: {horizon: 5, steps: 5000}
units: {time: 1, amplitude: 1}
