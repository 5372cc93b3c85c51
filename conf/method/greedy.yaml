# @package _global_
# Lin, Thiffeault and Doering's instantaneous optimum: the mix-norm falls as fast as it can at each time.
defaults:
  - override /objective: grid
  - override /solver: greedy

objective:
  cells: [128]
  earlier_weight: 0
greedy_intervals: null
