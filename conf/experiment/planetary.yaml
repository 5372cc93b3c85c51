# @package _global_
# A planetary mixer: an arm carries a second, shorter one round the vat, and that one carries a rod.
defaults:
  - override /domain: disc
  - override /basis: stirrers

domain: {center: [0, 0], radius: 0.5}
basis:
  motors: [arm, planet]
  rods:
    hook:
      radius: 0.08
      center: ["-0.22*sin(arm) - 0.14*sin(planet)", "0.22*cos(arm) + 0.14*cos(planet)"]
guess: {values: [pi, -pi]}
time: {horizon: 10, steps: 1000}
budget: {kind: none, amplitude: pi}
markers: {verify_limit: 200000}
