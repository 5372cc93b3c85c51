kind: torus
