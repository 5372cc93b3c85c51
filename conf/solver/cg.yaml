# Li and Zuazua's Algorithm 4.1: one descent from the guess as it is given.
kind: cg
max_iterations: 100
continuation: []
