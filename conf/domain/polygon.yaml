kind: polygon
