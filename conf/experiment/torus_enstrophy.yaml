# @package _global_
# Lin, Thiffeault and Doering's benchmark: one sine wave on the torus, at a fixed enstrophy.
defaults:
  - override /domain: torus
  - override /basis: fourier
  - override /scalar: formula
  - override /guess: random

basis: {max_wavenumber: 3}
scalar: {formula: sin(2*pi*x)}
time: {horizon: 1, steps: 1000}
control:
  intervals: ${oc.select:greedy_intervals,20}
budget: {kind: enstrophy, radius: 12, per: instant}
