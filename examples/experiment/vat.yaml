# @package _global_
# A round vat and a rod that both spin. Where should the rod sit, and how thick should it be?
defaults:
  - override /domain: disc
  - override /basis: stokes
  - override /guess: blinking

domain:
  center: [0, 0]
  radius: 0.5
  holes:
    rod: {center: [0.15, 0], radius: 0.1}
basis:
  drives:
    vat: {wall: outer, spin: 1}
    rod: {wall: rod, spin: 1}
  cells: 64
guess: {values: [3, 9]}
time: {horizon: 4}
budget: {kind: dissipation, radius: 8}   # the same work for every geometry
solver: {work: 0.05}                     # a brief search is enough to rank them
objective: {cells: [40, 64]}
markers: {verify_limit: 0}
evaluate: {baselines: false}
