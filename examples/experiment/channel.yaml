# @package _global_
# A blob of dye in the left cell of a 2 × 1 channel. The second mode carries fluid between the cells.
defaults:
  - override /domain: rectangle
  - override /basis: formula
  - override /scalar: blob
  - override /guess: blinking

domain: {x: [0, 2], y: [0, 1]}
basis:
  modes:
    - sin(pi*x) * sin(pi*y)
    - sin(pi*x/2) * sin(pi*y)
    - sin(pi*x/2) * sin(2*pi*y)
scalar: {center: [0.5, 0.6], radius: 0.25}
time: {horizon: 2, steps: 1000}
budget: {kind: energy, radius: 6}
