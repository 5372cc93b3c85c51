# @package _global_
# The two sine shears on the torus, in a period of 1.6 that is played for ever. Which period mixes any scalar fastest?
defaults:
  - sine_flow

aim: decay
diffusivity: 1e-3
guess: {phases: 2}
time: {horizon: 8, steps: 800}
control: {repeats: 5, intervals: 16}
