kind: cmaes
