kind: rectangle
