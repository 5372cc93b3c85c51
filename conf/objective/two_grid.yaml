kind: two_grid
cells: [256]
