scheme: upwind
cells: null
