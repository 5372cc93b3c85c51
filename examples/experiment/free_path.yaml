# @package _global_
# Any path of one rod. One motor turns an arm, and the other slides the rod along it, through the centre and back.
# The sine keeps the rod clear of the wall, however far that motor runs.
defaults:
  - override /domain: disc
  - override /basis: stirrers

domain: {center: [0, 0], radius: 0.5}
basis:
  motors: [turn, slide]
  rods:
    rod:
      radius: 0.08
      center: ["-0.36*cos(slide)*sin(turn)", "0.36*cos(slide)*cos(turn)"]
guess: {values: [2, 1]}
time: {horizon: 10}
budget: {kind: l2, radius: 9}
