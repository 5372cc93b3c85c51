# @package _global_
# A cavity whose three periodic points braid like rods (Grover, Ross, Stremler and Kumar, 2012). For `simulate`.
defaults:
  - override /domain: rectangle
  - override /basis: formula
  - override /guess: formula

domain: {x: [0, 6], y: [-1, 1]}
basis:
  # f(y)/f'(1) sin kx, with f = y cosh k sinh ky - sinh k cosh ky.
  modes:
    - (y*cosh(pi/6)*sinh(pi/6*y) - sinh(pi/6)*cosh(pi/6*y)) / (cosh(pi/6)*sinh(pi/6) + pi/6) * sin(pi/6*x)
    - (y*cosh(pi/3)*sinh(pi/3*y) - sinh(pi/3)*cosh(pi/3*y)) / (cosh(pi/3)*sinh(pi/3) + pi/3) * sin(pi/3*x)
  names: [one cell, two cells]
guess:
  formulas: ["-9.4804045 * sign(sin(2*pi*t))", "7.9758471"]
  sampling: middle
time: {horizon: 8, steps: 1600}
control: {intervals: 80}
# Enough to resolve the length to the end. The braid bounds its late rate, which fit.window=[4,8] gives.
markers: {verify_limit: 1e6}
