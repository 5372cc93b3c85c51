# @package _global_
# A pipe of 10 mm bore. Each element has a sleeve that turns behind a window, on one of three arcs of its wall.
# The two liquids enter side by side. Which window goes where, and which way should its sleeve turn?
defaults:
  - override /domain: disc
  - override /basis: stokes
  - override /scalar: formula
  - override /guess: blinking

units: {length_name: mm, time_name: s}
domain: {center: [0, 0], radius: 5}
duct: {speed: 5, length: 300, element: 10}
basis:
  drives:
    top: {wall: outer, spin: "y > 2.5"}
    left: {wall: outer, spin: "-0.866*x - 0.5*y > 2.5"}
    right: {wall: outer, spin: "0.866*x - 0.5*y > 2.5"}
  units: rad/s
  taper: 1.5
scalar:
  formula: (1 + tanh(x/0.2)) / 2
diffusivity: 0.02
guess: {values: [1, 1, 1], phases: 10}
control: {shape: switching, exclusive: true}
budget: {kind: none, amplitude: 1}
goal: {minimize: length, mixed: 0.95}
