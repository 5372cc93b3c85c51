kind: oscillatory
