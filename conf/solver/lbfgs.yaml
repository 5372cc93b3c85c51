kind: lbfgs
