# @package _global_
# A chamber of 2 mm × 1 mm in SI units, whose top and bottom are belts that run one at a time, either way.
# How soon can it be 95 % mixed?
defaults:
  - override /domain: rectangle
  - override /basis: stokes
  - override /scalar: formula
  - override /guess: blinking

units: {length_name: m, time_name: s}
domain: {x: [0, 2e-3], y: [0, 1e-3]}
basis:
  drives:
    top: {wall: top, velocity: [1e-3, 0]}
    bottom: {wall: bottom, velocity: [1e-3, 0]}
  units: mm/s  # of an amplitude, which is a multiple of its drive
  taper: 1e-4
scalar:
  formula: (1 + tanh((y - 5e-4)/2e-5)) / 2
diffusivity: 1e-9
guess: {values: [1, 1]}
time: {horizon: 40, steps: 1000}
control: {shape: switching, exclusive: true}
budget: {kind: none, amplitude: 1}
goal: {minimize: time, mixed: 0.95}
