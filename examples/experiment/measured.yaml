# @package _global_
# A 3 mm × 2 mm chamber with a pillar, stirred by two flows that are known only by their velocities.
# The data are synthetic: swirl.csv is scattered, as from CFD, and rolls.csv is a noisy, masked grid, as from PIV.
defaults:
  - override /domain: rectangle
  - override /basis: velocity
  - override /guess: blinking

units: {length_name: mm, time_name: s}
domain:
  x: [0, 3]
  y: [0, 2]
  holes:
    pillar: {center: [1.2, 1.1], radius: 0.3}
basis:
  # Amplitude 1 gives a file's own velocity.
  path: [data/swirl.csv, data/rolls.csv]
guess: {values: [1, 1]}
time: {horizon: 6, steps: 300}
budget: {kind: energy, radius: 3}
