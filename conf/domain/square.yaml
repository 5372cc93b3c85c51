kind: square
