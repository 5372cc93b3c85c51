kind: grid
cells: [48, 64, 128]
