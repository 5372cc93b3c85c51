# @package _global_
# A vessel and an eccentric rod that spin in turn, with the dissipation of that guess as the budget.
defaults:
  - override /domain: disc
  - override /basis: stokes
  - override /guess: formula

domain:
  center: [0, 0]
  radius: 0.5
  holes:
    rod: {center: [0.15, 0], radius: 1/6}
basis:
  drives:
    vessel: {wall: outer, spin: 1}
    rod: {wall: rod, spin: 1}
guess:
  formulas: ["pi * (mod(t, 2) < 1)", "-3 * pi * (mod(t, 2) >= 1)"]
  sampling: middle
time: {horizon: 8, steps: 960}
control:
  intervals: ${oc.select:greedy_intervals,48}
budget: {kind: dissipation}
