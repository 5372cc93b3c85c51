kind: stokes
