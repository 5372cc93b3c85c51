kind: cg
max_iterations: 100
continuation: []
