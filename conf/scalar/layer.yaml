kind: layer
