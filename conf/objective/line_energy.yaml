kind: line_energy
length_weight: 0.2
length_onset: 0
earlier_weight: 0
cells: [64]
