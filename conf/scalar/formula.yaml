kind: formula
