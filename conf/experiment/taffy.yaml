# @package _global_
# A taffy puller: two rods circle in opposite senses about a third, for three periods. For `simulate`.
# Its braid stretches a caught line by at least 3 + 2√2 in each. The motion is that of braidlab's three-rod example.
defaults:
  - override /domain: disc
  - override /basis: stirrers
  - override /scalar: formula

domain: {center: [0, 0], radius: 0.5}
basis:
  motors: [crank]
  rods:
    left: {radius: 0.03, center: ["-0.3*cos(crank) - 0.1", "0.3*sin(crank)"]}
    fixed: {radius: 0.03, center: [-0.1, 0]}
    right: {radius: 0.03, center: ["0.1 - 0.3*cos(crank)", "-0.3*sin(crank)"]}
scalar: {formula: tanh((x + 0.15)/0.01)}
guess: {values: [2*pi]}
time: {horizon: 3, steps: 900}
control: {repeats: 3}
markers: {verify_limit: 300000}
