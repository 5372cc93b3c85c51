# @package _global_
# A staggered herringbone channel of 0.2 mm × 0.08 mm. Its grooves drag the fluid along the floor, away from an apex
# or toward it, as in Stroock's cavity model. Which element goes where, for the shortest duct that is 95 % mixed?
defaults:
  - override /domain: rectangle
  - override /basis: stokes
  - override /scalar: formula
  - override /guess: blinking

units: {length_name: mm, time_name: s}
domain: {x: [0, 0.2], y: [0, 0.08]}
duct: {speed: 2, length: 20, element: 0.25}
basis:
  drives:
    left:
      wall: bottom
      velocity: ["0.4*tanh((x - 0.2/3)/0.01)*tanh(x/0.01)*tanh((0.2 - x)/0.01)", 0]
    right:
      wall: bottom
      velocity: ["0.4*tanh((x - 0.4/3)/0.01)*tanh(x/0.01)*tanh((0.2 - x)/0.01)", 0]
scalar:
  formula: (1 + tanh((x - 0.1)/0.002)) / 2
diffusivity: 1.6e-5
guess: {values: [1, 1], phases: 20}
control: {shape: switching, exclusive: true}
budget: {kind: none, amplitude: 1}
goal: {minimize: length, mixed: 0.95}
