# @package _global_
# One motor takes a rod round a figure of eight, and another spins the vessel.
defaults:
  - override /domain: disc
  - override /basis: stirrers

units: {length_name: cm, time_name: s}
domain: {center: [0, 0], radius: 10}
basis:
  motors: [crank, vessel]
  rods:
    rod: {radius: 1.2, center: [6.5*sin(crank), 3*sin(2*crank)]}
  vessel_angle: vessel
guess: {values: [pi/2, 0]}
time: {horizon: 16, steps: 800}
budget: {kind: none, amplitude: [pi/2, pi/8]}
markers: {verify_limit: 200000}
