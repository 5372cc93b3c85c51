kind: eulerian
cells: [500]
penalty_kind: energy
