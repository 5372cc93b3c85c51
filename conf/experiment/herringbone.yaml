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
  # At amplitude 1 the floor slides away from the apex, at a fifth of the mean speed. ${domain.x.1} is the width.
  drives:
    left:
      wall: bottom
      velocity: ["${duct.speed}/5 * tanh(20*(x/${domain.x.1} - 1/3)) * tanh(20*x/${domain.x.1}) * tanh(20 - 20*x/${domain.x.1})", 0]
    right:
      wall: bottom
      velocity: ["${duct.speed}/5 * tanh(20*(x/${domain.x.1} - 2/3)) * tanh(20*x/${domain.x.1}) * tanh(20 - 20*x/${domain.x.1})", 0]
scalar:
  formula: (1 + tanh(100*x/${domain.x.1} - 50)) / 2
diffusivity: 1.6e-5
guess: {values: [1, 1], phases: 20}
control: {shape: switching, exclusive: true}
budget: {kind: none, amplitude: 1}
goal: {minimize: length, mixed: 0.95}
