scheme: centred
cells: 1000
