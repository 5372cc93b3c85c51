kind: interface
