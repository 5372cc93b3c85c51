# @package _global_
# A round chamber 2 mm across, in SI units. Its halves hold the concentrations 0 and 1, which diffuse.
defaults:
  - override /domain: disc
  - override /basis: formula
  - override /scalar: formula
  - override /guess: oscillatory

domain: {center: [0, 0], radius: 1e-3}
basis:
  # Dimensionless stream functions, so amplitudes are in m²/s.
  modes:
    - (1 - (x^2 + y^2)/1e-6)^2
    - (1 - (x^2 + y^2)/1e-6)^2 * 3*x/1e-3
    - (1 - (x^2 + y^2)/1e-6)^2 * 3*y/1e-3
scalar:
  formula: (1 + tanh(y/2e-5)) / 2
diffusivity: 1e-9
time: {horizon: 10, steps: 1000}
budget:
  kind: energy
  radius: 2.5e-6
  amplitude: 5e-7  # the motors' peak
  slew: 5e-7       # and how fast they may change, per second
